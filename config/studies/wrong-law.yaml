# yaml-language-server: $schema=../schema.json
seed: 20080722
scenarios:
  gamma-fitted-to-ig:
    description: Each estimator under the paths' own inverse Gaussian law, and assuming a gamma law.
    law: ig
    parameters: &paper {zeta: 0.04, eta: 6.25e-4, lambda: 256, mu: 1.2, beta: -0.5, rho: -0.1}
    dt: 1/250
    observations: 8000
    replications: 1000
    estimators:
      - simple
      - {method: simple, law: gamma, name: simple-wrong}
      - {method: simple, law: gamma, name: simple-wrong-robust, errors: robust}
      - quadratic
      - {method: quadratic, law: gamma, name: quadratic-wrong}
      - trigonometric
      - {method: trigonometric, law: gamma, name: trigonometric-wrong}
  ig-fitted-to-gamma:
    description: The same the other way round.
    law: gamma
    parameters: *paper
    dt: 1/250
    observations: 8000
    replications: 1000
    estimators:
      - simple
      - {method: simple, law: ig, name: simple-wrong}
      - {method: simple, law: ig, name: simple-wrong-robust, errors: robust}
      - quadratic
      - {method: quadratic, law: ig, name: quadratic-wrong}
      - trigonometric
      - {method: trigonometric, law: ig, name: trigonometric-wrong}
