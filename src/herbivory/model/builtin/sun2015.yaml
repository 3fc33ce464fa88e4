description: Delayed plant defence, with plain diffusion of both (Sun et al. 2015)
parameters:
  alpha: 200
  beta: 1
  delta: 0.75
  b: 5
  theta: 3
  r: 1
  K: 10
  m: 0.01
  d1: 0.01
  d2: 0.25
  tau: 4.8
definitions:
  damage: H^theta/(b^theta + H^theta)
equations:
  I: (alpha - beta*I)*damage(t - tau) - delta*I + d1*laplace(I)
  H: r*H*(1 - H/K) - m*I*H + d2*laplace(H)
initial: {I: I_eq + 0.1*noise, H: H_eq + 0.1*noise}
nonnegative: [I, H]
labels:
  I: induced defence
  H: herbivore density
  tau: delay
  m: mortality per unit of defence
  r: herbivore growth rate
  K: carrying capacity
  d1: diffusion of defence
  d2: diffusion of herbivores
