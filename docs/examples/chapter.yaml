seed: 1
style: {file: journal.mplstyle, width: 3.3, titles: false}
scenarios:
  leverage:
    law: gamma
    parameters: {nu: 2.56, alpha: 64, lambda: 25, mu: 0.2, beta: 0, rho: [0, -0.025, -0.05, -0.075, -0.1, -0.15]}
    replications: 1000
    cases:                                   # eight years each
      weekly: {dt: 1/50, observations: 400}
      daily: {dt: 1/250, observations: 2000}
    estimators:
      - simple
      - {method: "least_squares:fit", name: lags-1, options: {lags: 1}}
      - {method: "least_squares:fit", name: lags-5, options: {lags: 5}}
    tests: {no-leverage: {rho: 0}}
    notebook: chapter.ipynb
