description: Spruce budworm with a maturation delay (Vaidya and Wu 2008)
parameters:
  D: 0.3
  beta: 105700
  gamma: 69748
  q1: 9.83e5
  alpha: 0.00017
  tau: 2
  d: log(1/0.15)/tau
definitions:
  births: q1*m*exp(-alpha*m)
  predation: beta*m^2/(gamma^2 + m^2)
equations:
  m: -D*m - predation + exp(-d*tau)*births(t - tau)
initial: {m: 5e4}
nonnegative: [m]
labels:
  m: mature budworms
  tau: maturation delay
  D: adult death rate
  d: immature death rate
  beta: largest predation rate
  q1: birth factor
units: {t: years, tau: years, m: per hectare, D: per year, d: per year}
