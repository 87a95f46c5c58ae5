# yaml-language-server: $schema=../schema.json
seed: 20080722
scenarios:
  leverage-test:
    description: The size and power of the Wald test of no leverage, with the paper's other parameters.
    law: gamma
    parameters: {nu: 2.56, alpha: 64, lambda: 256, mu: 1.2, beta: -0.5, rho: [0, -0.005, -0.01, -0.015, -0.02, -0.03, -0.05]}
    dt: 1/250
    observations: [125, 1000, 8000]
    replications: 10000
    tests: {no-leverage: {rho: 0}}
