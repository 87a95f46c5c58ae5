# yaml-language-server: $schema=../schema.json
seed: 20080722
scenarios:
  filter-hawkes:
    description: >
      Twenty years of an equity index with self-exciting jumps. The filter sees the returns alone. Fits to real indices
      have a phi near the larger value.
    law: hawkes
    parameters: {nu: 1.4, alpha: 80, phi: [0.8, 0.99], lambda: 6, mu: 0.2, beta: 3, rho: -3}
    dt: 1/250
    observations: 5000
    replications: 200
    batch_size: 10
    estimators: [filter]
  filter-ignoring-phi:
    description: Such returns, filtered as if the jumps arrived at a constant rate.
    law: hawkes
    parameters: {nu: 1.4, alpha: 80, phi: 0.95, lambda: 6, mu: 0.2, beta: 3, rho: -3}
    dt: 1/250
    observations: 5000
    replications: 50
    batch_size: 10
    estimators: [{method: filter, law: gamma, name: filter-gamma}]
  filter-test-size:
    description: The likelihood-ratio test of phi = 0 on ten years of returns alone, where the paper's model holds.
    law: hawkes
    parameters: {nu: 1.95, alpha: 65, phi: 0, lambda: 8.5, mu: 0.2, beta: 0, rho: -0.7}
    dt: 1/250
    observations: 2500
    replications: 150
    batch_size: 10
    estimators: &restricted [{method: filter, fixed: {phi: 0}, name: no-excitation}]
    tests: {excitation: lr}
  filter-test-power:
    description: The same test where the jumps excite each other.
    law: hawkes
    parameters: {nu: 1.95, alpha: 65, phi: [0.5, 0.8], lambda: 8.5, mu: 0.2, beta: 0, rho: -0.7}
    dt: 1/250
    observations: 2500
    replications: 30
    batch_size: 10
    estimators: *restricted
    tests: {excitation: lr}
