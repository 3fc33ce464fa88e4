description: Delayed plant defence, with herbivores that leave defended plants (Sun et al. 2014)
parameters:
  alpha: 200
  beta: 1
  delta: 0.75
  b: 5
  theta: 3
  r: 1
  K: 10
  m: 0.01
  D0: 0.1
  chi: 0.1
  DI: 0
  tau: 4
definitions:
  damage: H^theta/(b^theta + H^theta)
equations:
  I: (alpha - beta*I)*damage(t - tau) - delta*I + DI*laplace(I)
  H: r*H*(1 - H/K) - m*I*H + laplace((D0 + chi*I)*H)
initial: {I: 70, H: 2}
nonnegative: [I, H]
labels:
  I: induced defence
  H: herbivore density
  tau: delay
  m: mortality per unit of defence
  r: herbivore growth rate
  K: carrying capacity
  D0: baseline diffusion
  chi: diffusion per unit of defence
  DI: diffusion of defence
