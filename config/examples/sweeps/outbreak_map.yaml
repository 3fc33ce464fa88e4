description: Where herbivores break out, by the delay and the strength of the defence.
model: sun2014
vary:
  tau: {from: 0.5, to: 8, points: 31}
  m: {from: 0.004, to: 0.03, points: 27}
time: {end: 2000, discard: 1500}
bifurcations: true
