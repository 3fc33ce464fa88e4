title: Herbivore, plant and bee
citation: Kaewpradit, Triampo and Tang (2005), ScienceAsia

analysis:
  delays: {none: 0, short: 1, near: 1.13, long: 10}

runs:
  orbits:
    vary: {tau: [1, 1.13, 10]}
    initial: &start {X: 0.65, Y: 18, Z: 30}
    time: {end: 1100, sample: 0.25}
  slow_decay:
    parameters: {tau: 1.13}
    initial: *start
    time: {end: 200000, sample: 4}
  small_start: &near
    vary: {tau: [1.1]}
    initial: {X: 0.65, Y: 19, Z: 30}
    time: {end: 6000, sample: 1}
  large_start:
    <<: *near
    initial: {X: 0.65, Y: 40, Z: 30}
  bees: &orchard
    parameters: {tau: 180}
    vary: {K: [1000, 1500, 2000]}
    initial: {X: K, Y: 0, Z: 0}
    jumps: [{at: 100, set: {Y: 1.05e7, Z: 1}}]
    time: {end: 115, discard: 100, sample: 0.002}
    solver: {method: stiff}
  herbivores:
    <<: *orchard
    parameters: {tau: 180, K: 1000, b: 0.0765}
    vary: {delta: [0.05, 0.07, 0.09]}
  many_herbivores: &single
    <<: *orchard
    parameters: {tau: 180, K: 1000}
    vary: {}
    initial: {X: K, Y: 0, Z: 250}
    jumps: [{at: 100, set: {Y: 1.05e7}}]
  few_herbivores:
    <<: *single
    initial: {X: K, Y: 0, Z: 0}
    jumps: [{at: 100, set: {Y: 1.05e7, Z: 0.1}}]

figures:
  fig01: &orbit
    caption: The orbit at a delay of 1 day spirals in.
    choices: The paper never defines g(Z); we infer 1/(1 + Z), which gives its equilibrium and its threshold. It gives no history; we hold (0.65, 18, 30) and run for 1100 days.
    uses: [analysis, runs/orbits]
  fig02:
    <<: *orbit
    caption: The orbit at a delay of 1.13 days looks closed, but is decaying very slowly.
  fig03:
    <<: *orbit
    caption: The orbit at a delay of 10 days spirals out.
  fig04:
    caption: Flowers pollinated per day after 10.5 million open on day 100, for three carrying capacities of bees, on (a) a linear and (b) a logarithmic axis.
    choices: &orchard The paper does not give the bees or herbivores on that day. We take bees at their carrying capacity, and one herbivore.
    uses: [runs/bees]
  fig05:
    caption: The same for three herbivore death rates.
    choices: *orchard
    uses: [runs/herbivores]
  extra_subcritical:
    caption: (a) Just below the threshold, a small start decays and a large one grows; the bands are the envelopes of the oscillations. (b) They lie on either side of the unstable cycle that the normal form predicts.
    choices: The delay is 1.1 days, and the starts have 19 and 40 flowers.
    uses: [analysis, runs/small_start, runs/large_start]
  extra_slow_decay:
    caption: The envelope of the orbit of Fig. 2 over a far longer time.
    uses: [runs/slow_decay]

evidence: [runs/orbits, runs/slow_decay, runs/bees, runs/herbivores, runs/many_herbivores, runs/few_herbivores]

claims:
  equilibrium_bees:
    claim: Bees at equilibrium
    where: section IVb
    printed: "0.637873"
    computed: X_eq
    note: &g With g(Z) = 1/(1 + Z), which we inferred from the printed values.
  equilibrium_flowers: {claim: Flowers at equilibrium, where: section IVb, printed: "16.129", computed: Y_eq}
  equilibrium_herbivores: {claim: Herbivores at equilibrium, where: section IVb, printed: "29.4689", computed: Z_eq, note: *g}
  flowers_formula: {claim: Formula for the flowers at equilibrium, where: eq. 4b, formula: a*delta/(m2 - delta), computed: Y_eq}
  p1:
    claim: Formula for the coefficient p₁
    where: eq. 6
    formula: gamma + delta - b*K + 2*b*X_eq - m2*h - k2*mu*f*g + m1*Z_eq*dh
    computed: p1
  p2:
    claim: Formula for the coefficient p₂
    where: eq. 6
    formula: >-
      gamma*delta - b*K*delta - b*K*gamma + 2*b*gamma*X_eq + b*K*h*m2 - gamma*h*m2 - 2*b*h*X_eq*m2
      + 2*b*delta*X_eq - gamma*f*k2*mu*g - delta*f*k2*mu*g + f*h*k2*m2*mu*g - b*K*Z_eq*m1*dh
      + delta*Z_eq*m1*dh + 2*b*X_eq*Z_eq*m1*dh - f*Z_eq*k2*m1*mu*g*dh
    computed: p2
  p3:
    claim: Formula for the coefficient p₃
    where: eq. 6
    formula: >-
      2*b*gamma*delta*X_eq - b*K*gamma*delta + b*K*gamma*h*m2 - 2*b*gamma*h*X_eq*m2 - gamma*delta*h*k2*mu*g
      + gamma*f*h*k2*m2*mu*g - b*K*delta*Z_eq*m1*dh + 2*b*delta*X_eq*Z_eq*m1*dh - delta*f*Z_eq*k2*m1*mu*g*dh
    computed: p3
    damaged: true
  s1: {claim: Formula for the coefficient s₁, where: eq. 6, formula: g*X_eq*k1*df, computed: s1}
  s2:
    claim: Formula for the coefficient s₂
    where: eq. 6
    formula: >-
      -b*K*g*X_eq*k1*df + delta*g*X_eq*k1*df + 2*b*g*X_eq^2*k1*df - g*h*X_eq*k1*m2*df + f*X_eq*Z_eq*k1*m2*dg*dh
    computed: s2
  s3:
    claim: Formula for the coefficient s₃
    where: eq. 6
    formula: >-
      2*b*delta*g*X_eq*k1*df - b*K*delta*g*X_eq*k1*df + 2*b*f*X_eq^2*k1*m2*dg*dh + b*K*g*h*X_eq*k1*m2*f
      - 2*b*g*h*X_eq^2*k1*m2*df - b*K*f*X_eq*Z_eq*k1*m2*dg*dh
    computed: s3
    damaged: true
  stable_without_delay:
    claim: The equilibrium is stable without delay
    where: section IVb
    computed: growth_none < 0
    note: The real part of the leading root.
  transversality: {claim: The roots cross to the right at the threshold, where: section III, computed: crossing > 0}
  threshold_formula:
    claim: Formula for the critical delay
    where: eq. 34
    formula: (atan((p2*v - v^3)/(p3 - p1*v^2)) + angle)/v
    computed: critical_delay
    damaged: true
    note: Evaluated with the true coefficients and frequency.
  threshold: {claim: Critical delay in days, where: section IVb, printed: "1.13", computed: critical_delay, note: *g}
  spirals_in:
    claim: The orbit spirals in at delay 1
    where: Fig. 1
    computed: growth_short < 0 and swing_short < 1
    note: &swing The real part of the leading root, and the late range of Y over its early range.
  limit_cycle:
    claim: The orbit is a limit cycle at delay 1.13
    where: Fig. 2
    computed: swing_near > 0.9
    note: The late range of Y over its early range, in a run of 200,000 days; the bound is ours.
  stable_cycle:
    claim: A stable cycle is born at the threshold
    where: abstract
    computed: lyapunov < 0
    note: The first Lyapunov coefficient. A positive one means a subcritical Hopf point.
    headline: The first Lyapunov coefficient is {lyapunov}. A positive one makes the Hopf point subcritical, so that the small cycle is unstable and lies below the threshold.
  spirals_out:
    claim: The orbit spirals out at delay 10
    where: Fig. 3
    computed: growth_long > 0 and swing_long > 1
    note: *swing
  flowering:
    claim: Days that the flowers last
    where: section IVc
    printed: "9"
    readings:
      1 herbivore on day 100: flowering_one
      250 on day 0: flowering_many
      0.1 on day 100: flowering_few
    note: Until fewer than one is left. The paper does not give the number of herbivores.
  more_bees:
    claim: More bees pollinate more flowers
    where: Fig. 4
    computed: bees_gain > 0
    note: &total The least rise in the total between neighbouring values.
  fewer_herbivores:
    claim: Shorter-lived herbivores leave more flowers pollinated
    where: Fig. 5
    computed: herbivores_gain > 0
    note: *total
