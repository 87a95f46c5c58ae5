# yaml-language-server: $schema=../schema.json
seed: 20080722
scenarios:
  sample-size:
    description: The paper's parameters, from one year of daily data to 128. It shows when the asymptotics begin to hold.
    law: gamma
    parameters: {nu: 2.56, alpha: 64, lambda: 256, mu: 1.2, beta: -0.5, rho: -0.1}
    dt: 1/250
    observations: [250, 500, 1000, 2000, 4000, 8000, 16000, 32000]
    replications: 4000
  paper-40000:
    description: The paper's study with four times its replications, which is enough to see the estimator's small bias.
    law: gamma
    parameters: {nu: 2.56, alpha: 64, lambda: 256, mu: 1.2, beta: -0.5, rho: -0.1}
    dt: 1/250
    observations: 8000
    replications: 40000
