# yaml-language-server: $schema=schema.json
# The three laws of bns against GARCH, on the daily prices that come with arch. docs/studies.md has the results.
seed: 1
backtests:
  against-garch:
    description: The S&P 500 and the NASDAQ Composite from 1999 to 2018, with a new fit every year from late 2010.
    series:
      sp500: {example: sp500, price: Adj Close}
      nasdaq: {example: nasdaq, price: Adj Close}
    models: [hawkes, gamma, ig, garch-t, gjr-t, gjr-skewt, egarch-skewt]
    window: 3000
    expanding: true
    refit: 250
    horizons: [1, 5, 22]
    levels: [0.01, 0.05]
