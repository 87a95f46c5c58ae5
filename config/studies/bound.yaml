# yaml-language-server: $schema=../schema.json
seed: 20080722
scenarios:
  bound-gamma:
    description: >
      Maximum likelihood at the paper's parameters. Its deviations should be the efficiency bound, and the others show
      what an estimator from moments loses. Both ml and support find lambda exactly.
    law: gamma
    parameters: {nu: 2.56, alpha: 64, lambda: 256, mu: 1.2, beta: -0.5, rho: -0.1}
    dt: 1/250
    observations: 8000
    replications: 400
    estimators: [simple, trigonometric, support, ml]
  bound-ig:
    description: The same for the inverse Gaussian law, where lambda has a positive bound and support does not apply.
    law: ig
    parameters: {delta: 0.32, gamma: 8, lambda: 256, mu: 1.2, beta: -0.5, rho: -0.1}
    dt: 1/250
    observations: 8000
    replications: 400
    estimators: [simple, trigonometric, ml]
