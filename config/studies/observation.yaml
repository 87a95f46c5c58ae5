# yaml-language-server: $schema=../schema.json
seed: 20080722
scenarios:
  counts:
    description: The variance is seen through Poisson counts, such as trades. That biases simple, but not lagged.
    law: gamma
    parameters: {nu: 2.56, alpha: 64, lambda: 256, mu: 1.2, beta: -0.5, rho: -0.1}
    dt: 1/250
    observations: 8000
    replications: 2000
    observe: {counts: [10000, 1000, 100]}
    estimators: [simple, lagged]
  noise:
    description: The variance is seen times a lognormal factor, which is independent from day to day.
    law: gamma
    parameters: {nu: 2.56, alpha: 64, lambda: 256, mu: 1.2, beta: -0.5, rho: -0.1}
    dt: 1/250
    observations: 8000
    replications: 2000
    observe: {noise: 0.3}
    estimators: [simple, lagged]
  intraday:
    description: >
      The same 32 years, sampled ever faster, down to one return a minute. The simple estimator sees the variance at
      every step, and bipower sees the returns alone.
    law: gamma
    parameters: {nu: 2.56, alpha: 64, lambda: 256, mu: 1.2, beta: -0.5, rho: -0.1}
    dt: 1/250
    observations: 8000
    replications: 100
    observe: {intraday: [2, 6, 26, 78, 390]}
    estimators: [simple, bipower]
