description: The well-mixed sun2014 model, with a herbivore growth rate that follows the seasons
parameters:
  {alpha: 200, beta: 1, delta: 0.75, b: 5, theta: 3, r: 1, K: 10, m: 0.01, tau: 4, strength: 0.3, year: 12}
definitions:
  damage: H^theta/(b^theta + H^theta)
  season: 1 + strength*sin(2*pi*t/year)
equations:
  I: (alpha - beta*I)*damage(t - tau) - delta*I
  H: r*season*H*(1 - H/K) - m*I*H
initial: {I: 70, H: 2}
nonnegative: [I, H]
labels: {I: induced defence, H: herbivore density, strength: strength of the seasons}
