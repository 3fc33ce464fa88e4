description: Seasons of growing strength take over the outbreak cycle.
model: seasonal
vary:
  strength: {from: 0, to: 0.9, step: 0.025}
time: {end: 3000, discard: 2000}
