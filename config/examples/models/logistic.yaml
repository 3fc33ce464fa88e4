description: Delayed logistic growth with dispersal, in a habitat that may be patchy
parameters: {r: 1, K: 10, D: 0.05, tau: 1.5, patchiness: 0}
definitions:
  quality: 1 + patchiness*cos(2*pi*x/20)
equations:
  N: r*quality*N*(1 - N(t - tau)/K) + D*laplace(N)
initial: {N: 5}
nonnegative: [N]
labels: {N: density, tau: delay}
