# A study for bns. Run it with `bns run THIS_FILE`, then open results/index.html.
# `bns schema` prints every key. A number may be written as 0.004, 4e-3, 10_000 or 1/250.

seed: 1                        # the seed and a scenario's name determine its random numbers
# style: {file: journal.mplstyle, width: 3.3, titles: false}   # the look of the figures

scenarios:
  first-study:                 # the name of its folder in the results
    law: gamma                 # gamma: nu, alpha.  ig: delta, gamma.  Either also takes zeta, eta.
    parameters: {nu: 2.56, alpha: 64, lambda: 256, mu: 1.2, beta: -0.5, rho: -0.1}
    dt: 1/250                  # the time between observations, in years
    observations: [500, 2000]  # a list runs each value; dt and any parameter may be lists too
    replications: 1000
    # estimators: [simple, quadratic, gmm]   # all see the same paths; the default is [simple]
    # fixed: {beta: -0.5}                    # parameters that the estimators take as known
    # observe: {counts: 100}                 # or {noise: 0.3}, {realised: 78} or {intraday: 78}
    # cases:                                 # settings that vary together; each case runs with every listed value
    #   calm: {parameters: {lambda: 50}}
    #   wild: {parameters: {lambda: 250, rho: -0.3}}
    # tests: {no-leverage: {rho: 0}}         # Wald tests, whose size and power are measured
    # level: 0.9                             # the confidence level; tests have the size 1 - level
    # notebook: chapter.ipynb                # your own report; `bns init --notebook` writes one
    # batch_size: 500                        # replications in each job; it never changes a result
    # stream: true                           # simulate and estimate in memory; the default for a large scenario
    # keep_paths: true

# datasets:                    # fits to your own data, with the options of `bns fit`
#   my-data:
#     file: prices.csv         # relative to this file
#     price: Close
#     start: 2005-01-01
