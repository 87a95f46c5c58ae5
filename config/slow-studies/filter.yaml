# yaml-language-server: $schema=../schema.json
# The parameters are near the filter's fits to the S&P 500 of 1999 to 2018.
seed: 20080722
scenarios:
  filter-gamma:
    description: >
      Twenty years of an equity index. The filter sees the returns alone, while simple and ml also see the exact
      variance of the same paths.
    law: gamma
    parameters: &gamma {nu: 1.95, alpha: 65, lambda: 8.5, mu: 0.2, beta: 0, rho: -0.7}
    dt: 1/250
    observations: 5000
    replications: 300
    batch_size: 25
    estimators: [simple, ml, filter]
  filter-ig:
    description: The same for the inverse Gaussian law.
    law: ig
    parameters: &ig {delta: 0.17, gamma: 5.3, lambda: 10, mu: 0.2, beta: -2.4, rho: -0.3}
    dt: 1/250
    observations: 5000
    replications: 300
    batch_size: 25
    estimators: [simple, ml, filter]
  filter-noise:
    description: >
      The variance is seen times a lognormal factor, just as the filter supposes. Beside it are the filter on the
      returns alone, and lagged, which allows for noise without a likelihood.
    law: gamma
    parameters: *gamma
    dt: 1/250
    observations: 2500
    replications: 150
    batch_size: 10
    observe: {noise: 0.5}
    estimators: &with-and-without
      - {method: filter, name: returns-alone, measure: none}
      - filter
      - lagged
  filter-realised:
    description: >
      Each day's realised variance from 78 returns is seen. The filter allows for the price's jumps in it, but its
      error is only roughly lognormal.
    law: gamma
    parameters: *gamma
    dt: 1/250
    observations: 2500
    replications: 100
    batch_size: 10
    observe: {realised: 78}
    estimators: *with-and-without
  filter-wrong-law:
    description: Ten years of returns alone, filtered under the paths' own inverse Gaussian law and under a gamma law.
    law: ig
    parameters: *ig
    dt: 1/250
    observations: 2500
    replications: 100
    batch_size: 10
    estimators: [filter, {method: filter, law: gamma, name: filter-wrong}]
