# yaml-language-server: $schema=../schema.json
seed: 20080722
scenarios:
  hawkes-estimators:
    description: >
      Fifty years of a daily variance with self-exciting jumps, at parameters like those of an equity index. Three
      estimators have the intervals that `bns fit` chooses. Two more ignore phi, and assume Gamma-OU.
    law: hawkes
    parameters: &equity {nu: 1.4, alpha: 80, phi: [0, 0.5, 0.8, 0.95], lambda: 6, mu: 0.2, beta: 3, rho: -3}
    dt: 1/250
    observations: 12500
    replications: 400
    stream: true
    estimators:
      - {method: simple, intervals: auto}
      - {method: quadratic, intervals: auto}
      - {method: gmm, intervals: auto}
      - {method: simple, law: gamma, name: simple-gamma}
      - {method: quadratic, law: gamma, name: quadratic-gamma}
  hawkes-decade:
    description: Ten years, for which `bns fit` chooses the bootstrap.
    law: hawkes
    parameters: {<<: *equity, phi: [0, 0.5, 0.95]}
    dt: 1/250
    observations: 2500
    replications: 1200
    stream: true
    estimators: [{method: simple, intervals: auto}]
  hawkes-test:
    description: >
      The size and power of the two tests of phi = 0. Its normal intervals are not meant for such short samples.
    law: hawkes
    parameters: {<<: *equity, phi: [0, 0.1, 0.2, 0.4, 0.6]}
    dt: 1/250
    observations: [750, 2500]
    replications: 2000
    stream: true
    tests: {regression: {phi: 0}, default: excitation}
