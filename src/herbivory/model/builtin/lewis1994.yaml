description: Herbivores that aggregate and move towards better plants (Lewis 1994)
parameters:
  gamma: 0.297
  delta: 1.25
  mu: 17
  s: 19
  h: 0
  phi: 1
  omega: 0.01
  r: 0.1
  alpha: 12.825
equations:
  u: u + gamma*u*v - delta*u^2 + div((r - u)*grad(u) - omega*u*grad(laplace(u)) - alpha*u*grad(v))
  v: mu - s*v/(1 + h*u) - phi*u
initial: {u: u_eq + 0.001*noise, v: v_eq}
nonnegative: [u]
labels:
  u: herbivore density
  v: plant quality
  r: random motion
  alpha: taxis
  omega: long-range aggregation
