# yaml-language-server: $schema=../schema.json
seed: 20080722
scenarios:
  tiny-jumps:
    description: >
      A tiny jump about every minute of a 390-minute trading day, and an autocorrelation that decays fast.
      The paper mentions this regime without values. These are ours.
    law: gamma
    parameters: {nu: 195, alpha: 4875, lambda: 500, mu: 1.2, beta: -0.5, rho: -0.05}
    dt: 1/250
    observations: 8000
    replications: 500
  heavy-jumps:
    description: >
      Four heavy jumps a year, each as large as the mean variance on average, with a half-life of two months.
      The paper mentions this regime without values. These are ours.
    law: gamma
    parameters: {nu: 1, alpha: 25, lambda: 4, mu: 0.2, beta: -0.5, rho: -0.7}
    dt: 1/250
    observations: 8000
    replications: 10000
