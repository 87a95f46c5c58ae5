# yaml-language-server: $schema=../schema.json
seed: 20080722
scenarios:
  implied:
    description: >
      The variance is seen through options of 30 days, over 10 and 64 years. implied recovers the model's parameters
      and the premium. simple shows the bias of taking what is seen for the variance.
    law: gamma
    parameters: {nu: 1.95, alpha: 65, lambda: 8.5, mu: 0.2, beta: 0, rho: -0.7}
    dt: 1/250
    observations: [2500, 16000]
    replications: 1000
    observe: {maturity: 30/365, premium: 15}
    cases:
      index: {observe: {implied: index}}
      call: {observe: {implied: call}}
    estimators:
      - implied
      - {method: implied, name: implied-robust, errors: robust}
      - simple
