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
  estimators-rare:
    description: >
      The same comparison with four heavy jumps a year, so that the smaller sample has about 16. The gains are larger,
      but there gmm does worse than simple, and quartic often finds no solution. The values are ours.
    law: gamma
    parameters: {nu: 1, alpha: 25, lambda: 4, mu: 0.2, beta: -0.5, rho: -0.7}
    dt: 1/250
    observations: [1000, 8000]
    replications: 300
    estimators: [simple, gmm, quadratic, cubic, quartic, trigonometric]
