# yaml-language-server: $schema=schema.json
# Section 4 of Hubalek and Posedel's paper.
seed: 20080722
scenarios:
  paper:
    law: gamma
    parameters: {nu: 2.56, alpha: 64, lambda: 256, mu: 1.2, beta: -0.5, rho: -0.1}
    dt: 1/250
    observations: 8000
    replications: 10000
