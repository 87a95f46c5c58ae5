# yaml-language-server: $schema=../schema.json
seed: 20080722
scenarios:
  estimators-gamma:
    description: The explicit estimator beside the more efficient ones, on the same paths, at the paper's parameters.
    law: gamma
    parameters: {nu: 2.56, alpha: 64, lambda: 256, mu: 1.2, beta: -0.5, rho: -0.1}
    dt: 1/250
    observations: [125, 500, 2000, 8000]
    replications: 2000
    estimators: [simple, gmm, quadratic, cubic, quartic, trigonometric, support]
  estimators-ig:
    description: The same comparison for the inverse Gaussian law, where support does not apply.
    law: ig
    parameters: {delta: 0.32, gamma: 8, lambda: 256, mu: 1.2, beta: -0.5, rho: -0.1}
    dt: 1/250
    observations: [125, 500, 2000, 8000]
    replications: 500
    estimators: [simple, gmm, quadratic, cubic, quartic, trigonometric]
