# yaml-language-server: $schema=../schemas/model.json
# Replace this by the paper's model. docs/models.md has the syntax.
description: Delayed logistic growth
parameters: {tau: 2, r: 1, K: 1}
equations:
  N: r*N*(1 - N(t - tau)/K)
initial: {N: 0.5}
nonnegative: [N]
labels: {N: population density, tau: delay}
