# yaml-language-server: $schema=../schema.json
seed: 20080722
scenarios:
  ig-matched:
    description: The paper's design with the inverse Gaussian law of the same mean and variance, 0.04 and 0.000625.
    law: ig
    parameters: {delta: 0.32, gamma: 8, lambda: 256, mu: 1.2, beta: -0.5, rho: -0.1}
    dt: 1/250
    observations: 8000
    replications: 10000
