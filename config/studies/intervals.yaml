# yaml-language-server: $schema=../schema.json
seed: 20080722
scenarios:
  intervals-gamma:
    description: >
      Ten years of a variance as persistent as equity's, with a half-life of four months. One estimator has three kinds
      of intervals: normal ones from the model's errors and from robust errors, and the bootstrap-t.
    law: gamma
    parameters: {nu: 1.95, alpha: 65, lambda: 2, mu: 0.2, beta: 0, rho: -0.7}
    dt: 1/250
    observations: 2500
    replications: 2000
    estimators: &kinds
      - simple
      - {method: simple, name: robust, errors: robust}
      - {method: simple, name: bootstrap, intervals: bootstrap}
  intervals-ig:
    description: The same three kinds of intervals for the inverse Gaussian law, with a half-life of 17 days.
    law: ig
    parameters: {delta: 0.17, gamma: 5.3, lambda: 10, mu: 0.2, beta: 0, rho: -0.3}
    dt: 1/250
    observations: 2500
    replications: 2000
    estimators: *kinds
