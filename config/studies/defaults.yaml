# yaml-language-server: $schema=../schema.json
seed: 20080722
scenarios:
  defaults-gamma:
    description: >
      The intervals that `bns fit` chooses for an exact variance with a half-life of four months. Three years are too
      short for any kind.
    law: gamma
    parameters: &gamma {nu: 1.95, alpha: 65, lambda: 2, mu: 0.2, beta: 0, rho: -0.7}
    dt: 1/250
    observations: [750, 2500]
    replications: 2000
    estimators: &default
      - {method: simple, name: default, law: auto, intervals: auto}
  defaults-ig:
    description: The same for the inverse Gaussian law, with a half-life of 17 days.
    law: ig
    parameters: &ig {delta: 0.17, gamma: 5.3, lambda: 10, mu: 0.2, beta: 0, rho: -0.3}
    dt: 1/250
    observations: [750, 2500]
    replications: 2000
    estimators: *default
  defaults-named-gamma:
    description: The default intervals when the law is named, and so for its own two parameters too.
    law: gamma
    parameters: *gamma
    dt: 1/250
    observations: [750, 2500]
    replications: 2000
    estimators: &named
      - {method: simple, name: default, intervals: auto}
  defaults-named-ig:
    description: The same for the inverse Gaussian law.
    law: ig
    parameters: *ig
    dt: 1/250
    observations: [750, 2500]
    replications: 2000
    estimators: *named
