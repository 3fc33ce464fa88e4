# yaml-language-server: $schema=../schemas/paper.json
# One panel of every kind. The claims are made up for this example.
title: Richer plants, wilder cycles
model:
  parameters: {K: 4, a: 1, c: 0.5, m: 0.2, D: 1}
  definitions: {grazing: a*P*H/(1 + a*P)}
  equations:
    P: P*(1 - P/K) - grazing + D*laplace(P)
    H: c*grazing - m*H + D*laplace(H)
  initial: {P: 1, H: 1}
  labels: {P: plants, H: herbivores, K: carrying capacity, m: mortality}

runs:
  richness: {vary: {K: [1, 1.5, 2, 2.5, 3, 3.5, 4]}, time: {end: 3000, sample: 0.2}}
  plane:
    vary: {K: {from: 2, to: 6, points: 9}, m: {from: 0.1, to: 0.3, points: 9}}
    time: {end: 1500, discard: 1000, sample: 1}
  invasion:
    space: {length: 200, cells: 400}
    initial: {P: K, H: 0.5*exp(-x^2/10)}
    time: {end: 200, sample: 0.5}

figures:
  fig01:
    caption: What the runs show.
    panels:
      - {kind: series, run: richness, at: {K: 4, time: {to: 100}}}
      - {kind: orbit, run: richness, show: [P, H], at: {K: [2, 4]}}
      - {kind: field, run: invasion, show: H}
      - {kind: measure, run: richness, show: [P_max, P_min], marks: [{x: onset, label: onset}]}
      - {kind: map, run: plane, show: P_amplitude/K}
      - {kind: branches, run: richness, show: H}
  fig02:
    caption: What the equations show.
    panels:
      - kind: curve
        show: a*P/(1 + a*P)
        over: {P: {from: 0, to: 4, points: 81}}
        y: intake per herbivore
        data: {file: intake.csv, x: plants, y: intake, label: made-up trials}
      - {kind: nullclines, x: {range: [0, 4.2]}, y: {range: [0, 2]}}
      - {kind: dispersion, over: {K: [2, 4]}}
      - {kind: threshold, show: K, range: [1, 6], over: {m: {from: 0.2, to: 0.24, points: 5}}}

quantities:
  onset: {onset: K, range: [1, 6]}
  growth: {root: real}
  grazed: {equilibrium: grazing}
  rise: {run: richness, measure: P_amplitude, regime: periodic, take: least-rise, label: least rise in the amplitude}

claims:
  onset: {claim: The richness at which cycles begin, where: Fig. 1, formula: 1/a + 2*P_eq, computed: onset}
  wilder: {claim: Cycles grow with the richness, where: Fig. 1, computed: rise > 0}
  unstable: {claim: The equilibrium is unstable, where: Fig. 2, computed: growth > 0}
  grazed: {claim: The grazing at equilibrium, where: Fig. 2, printed: about 0.55, computed: grazed}
