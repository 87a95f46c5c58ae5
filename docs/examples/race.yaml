backtests:
  race:
    series:
      sp500: {file: sp500.csv, price: Adj Close}
    models:
      - hawkes
      - gjr-t
      - {method: "smoothing:Ewma", name: EWMA, options: {decay: 0.94}}
    window: 4000
    refit: 600
    horizons: [1, 22]
    levels: [0.01]
