# yaml-language-server: $schema=../schema.json
seed: 20080722
scenarios:
  two-factors:
    description: >
      Ten years of daily data whose variance is the sum of a fast and a slow Gamma-OU factor, fitted by the model with
      one factor. The stationary law, the drift and the leverage are as the model says, and only the memory of the
      variance is not. In the control case both factors revert at the same rate, and the model holds.
    simulator: "two_factors:simulate"
    truth: "two_factors_truth:truth"
    parameters: {nu: 2, alpha: 64, slow_share: 0.5, mu: 0.2, beta: 0, rho: -0.7}
    cases:
      one factor: {parameters: {lambda_fast: 27, lambda_slow: 27}}
      two factors: {parameters: {lambda_fast: 50, lambda_slow: 4}}
    dt: 1/250
    observations: 2500
    replications: 2000
    precision: {coverage: 0.03}
    estimators: [simple, {method: simple, name: simple-robust, errors: robust}, filter]
