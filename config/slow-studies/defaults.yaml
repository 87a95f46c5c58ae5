# yaml-language-server: $schema=../schema.json
seed: 20080722
scenarios:
  defaults-filter-gamma:
    description: >
      Ten years of returns alone, fitted as `bns fit` does by default: the filter chooses its law by BIC, and its kind
      of intervals.
    law: gamma
    parameters: &gamma {nu: 1.95, alpha: 65, lambda: 8.5, mu: 0.2, beta: 0, rho: -0.7}
    dt: 1/250
    observations: 2500
    replications: 300
    batch_size: 25
    estimators: &default
      - {method: filter, name: default, law: auto, intervals: auto}
  defaults-filter-ig:
    description: The same for paths of the inverse Gaussian law.
    law: ig
    parameters: {delta: 0.17, gamma: 5.3, lambda: 10, mu: 0.2, beta: -2.4, rho: -0.3}
    dt: 1/250
    observations: 2500
    replications: 300
    batch_size: 25
    estimators: *default
  defaults-filter-short:
    description: Two years of the gamma model, which are too short for any kind of interval.
    law: gamma
    parameters: *gamma
    dt: 1/250
    observations: 500
    replications: 200
    batch_size: 25
    estimators: *default
