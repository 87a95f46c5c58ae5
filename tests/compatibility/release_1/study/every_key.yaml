seed: 5
scenarios:
  methods:
    description: Every estimator of an exact variance.
    law: gamma
    parameters: &paper {nu: 2.56, alpha: 64, lambda: 256, mu: 1.2, beta: -0.5, rho: -0.1}
    dt: 1/250
    observations: 1000
    replications: 3
    batch_size: 2
    keep_paths: false
    detail: all
    estimators:
      - simple
      - quadratic
      - cubic
      - quartic
      - trigonometric
      - gmm
      - support
      - lagged
      - {method: simple, name: restricted, fixed: {beta: 0}, errors: robust}
      - "own_estimator:choosy"
      - {method: own_estimator.wrapped, fixed: {rho: -0.1}, errors: model}
  counts:
    law: ig
    parameters: {zeta: 0.04, eta: 6.25e-4, lambda: 100, mu: 0, beta: 0, rho: [-0.1]}
    dt: [1/250, 2e-3]
    observations: [1_000]
    replications: 2
    detail: auto
    fixed: {mu: 0}
    estimators: [lagged]
    observe: {counts: [1000]}
  noise:
    law: ig
    parameters: {delta: 0.32, gamma: 8, lambda: 100, mu: 0, beta: 0, rho: 0}
    dt: 0.004
    observations: 500
    replications: 2
    observe: {noise: 0.2}
  intraday:
    law: gamma
    parameters: *paper
    dt: 1/250
    observations: 400
    replications: 2
    estimators: [bipower, simple]
    observe: {intraday: 26}
datasets:
  joined:
    description: Two files, one of them from a German spreadsheet.
    files: [prices.csv, german.csv]
    price: Close
    volatility: Volatilität
    percent_only: variance
    date_order: dmy
    decimal: comma
    missing: fehlt
    encoding: cp1252
    start: 2001-02-01
    end: 2002-05-31
  workbook:
    file: book.xlsx
    sheet: Daily
    date: none
    returns: Return
    variance: RV
    percent: true
    per_step: true
    dt: 1/252
    law: ig
    method: gmm
    fixed: {beta: 0}
  volume: {file: prices.csv, price: Close, proxy: Volume, method: lagged}
  ticks: {file: intraday.csv, returns: Return, method: bipower, intraday: 26}
