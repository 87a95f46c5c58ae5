threshold: 256  # for the rule share_above; bns passes over keys that are not its own
seed: 1
scenarios:
  small:
    law: gamma
    parameters: {nu: 2.56, alpha: 64, lambda: 256, mu: 1.2, beta: -0.5, rho: -0.1}
    dt: 1/250
    observations: 1000
    replications: 200
