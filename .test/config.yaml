# A small study with one analysis of each kind, which tries an installation and which `make lint` gives to Snakemake:
#   snakemake --cores 2 --sdm conda --directory .test --configfile .test/config.yaml
seed: 1
scenarios:
  small:
    law: gamma
    parameters: {nu: 2.56, alpha: 64, lambda: 256, mu: 1.2, beta: -0.5, rho: -0.1}
    dt: 1/250
    observations: 1000
    replications: 100
    estimators: [simple, quadratic]
datasets:
  path:
    description: A path that bns.simulate made from the model of the scenario, with the seed 1.
    file: path.csv
    returns: return
    variance: variance
    dt: 1/250
backtests:
  race:
    series:
      sp500: {example: sp500, price: Adj Close}
    models: [garch-t, gjr-t]
    window: 4700
    refit: never
    horizons: [1]
    levels: [0.05]
