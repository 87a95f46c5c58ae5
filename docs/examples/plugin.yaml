seed: 1
scenarios:
  my-estimator:
    law: gamma
    parameters: {nu: 2.56, alpha: 64, lambda: 256, mu: 1.2, beta: -0.5, rho: -0.1}
    dt: 1/250
    observations: 2000
    replications: 500
    estimators: [simple, {method: "least_squares:fit", name: mine}]
