description: Bees, flowers and herbivores, with a delay from pollination to flower (Kaewpradit et al. 2005)
parameters:
  a: 500
  b: 1/8
  K: (0.08 - 0.0035)/b
  k1: 3.95
  k2: 5e-5
  m1: 7.5
  m2: 1.6
  phi: 3.86e-5
  sigma: 0.25
  gamma: 0.0111
  mu: 23
  delta: 0.05
  tau: 1
definitions:
  g: 1/(1 + Z)  # inferred: the paper does not define it, and this form gives its equilibrium and threshold
  visits: g*sigma*mu*X*Y/(1 + phi*sigma*mu^2*Y)
equations:
  X: b*X*(K - X) + k2*mu*visits
  Y: k1*visits(t - tau) - gamma*Y - m1*Y*Z/(a + Y)
  Z: m2*Y*Z/(a + Y) - delta*Z
initial: {X: 0.65, Y: 18, Z: 30}
nonnegative: [X, Y, Z]
labels:
  X: bees
  Y: flowers
  Z: herbivores
  tau: delay
  K: carrying capacity of bees
  delta: herbivore death rate
units: {t: days, tau: days, delta: per day}
