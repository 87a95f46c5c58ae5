seed: 11
style: {file: coarse.mplstyle}
scenarios:
  leverage:
    law: gamma
    parameters: {nu: 2.56, alpha: 64, lambda: 25, mu: 0.2, beta: 0, rho: -0.1}
    replications: 12
    batch_size: 5
    cases:
      weekly: {dt: 1/50, observations: 400}
      daily: {dt: 1/250, observations: 1000}
    estimators: [simple, {method: "moments:fit", name: mine}]
    tests: {no-leverage: {rho: 0}}
  kept:
    law: ig
    parameters: {delta: 0.32, gamma: 8, lambda: 64, mu: 1.2, beta: -0.5, rho: -0.1}
    dt: 1/250
    observations: 300
    replications: 6
    batch_size: 3
    estimators: [quadratic]
    keep_paths: true
datasets:
  prices: {file: prices.csv, price: Close, proxy: Volume}
