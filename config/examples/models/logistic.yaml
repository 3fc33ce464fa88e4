description: Delayed logistic growth with dispersal
parameters: {r: 1, K: 10, D: 0.05, tau: 1.5}
definitions:
  crowding: N(t - tau)/K
equations:
  N: r*N*(1 - crowding) + D*laplace(N)
initial: {N: 5}
nonnegative: [N]
labels: {N: density, tau: delay}
