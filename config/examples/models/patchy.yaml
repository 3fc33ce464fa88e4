description: Delayed logistic growth in a habitat whose quality varies along it
parameters: {r: 1, K: 10, D: 0.05, tau: 1.5, patchiness: 0.6}
definitions:
  quality: 1 + patchiness*cos(2*pi*x/20)
equations:
  N: r*quality*N*(1 - N(t - tau)/K) + D*laplace(N)
initial: {N: 5}
nonnegative: [N]
labels: {N: density, tau: delay}
