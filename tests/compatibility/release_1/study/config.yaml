seed: 20080722
scenarios:
  paper:
    law: gamma
    parameters: {nu: 2.56, alpha: 64, lambda: 256, mu: 1.2, beta: -0.5, rho: -0.1}
    dt: 1/250
    observations: 8000
    replications: 8
  sweep:
    description: Two rates of mean reversion, seen with noise.
    law: ig
    parameters: {delta: 0.32, gamma: 8, lambda: [64, 256], mu: 1.2, beta: -0.5, rho: -0.1}
    dt: 1/250
    observations: 500
    replications: 8
    estimators: [simple, quadratic, {method: "own_estimator:fit", name: own}]
    observe: {noise: 0.1}
    keep_paths: true
datasets:
  prices: {file: prices.csv, price: Close, proxy: Volume}
