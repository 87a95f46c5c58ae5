# yaml-language-server: $schema=../schema.json
seed: 20080722
scenarios:
  defaults-filter-gamma:
    description: >
      Returns alone, fitted as `bns fit` does by default: the filter chooses its law by BIC, and its kind of intervals.
      Three years are too short for any kind.
    law: gamma
    parameters: {nu: 1.95, alpha: 65, lambda: 8.5, mu: 0.2, beta: 0, rho: -0.7}
    dt: 1/250
    observations: [750, 2500]
    replications: 300
    batch_size: 25
    estimators: &default
      - {method: filter, name: default, law: auto, intervals: auto}
  defaults-filter-ig:
    description: The same for paths of the inverse Gaussian law.
    law: ig
    parameters: {delta: 0.17, gamma: 5.3, lambda: 10, mu: 0.2, beta: -2.4, rho: -0.3}
    dt: 1/250
    observations: [750, 2500]
    replications: 300
    batch_size: 25
    estimators: *default
