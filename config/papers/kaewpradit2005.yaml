title: Herbivore, plant and bee
citation: Kaewpradit, Triampo and Tang (2005), ScienceAsia
summary: >-
  Bees pollinate flowers, herbivores eat them, and a pollinated flower gives new ones only after a delay. The paper
  finds the delay at which the three can no longer rest together, and applies the model to a mango orchard.
cover: fig03
model: kaewpradit2005

analysis:
  delays: {none: 0, short: 1, near: 1.13, long: 10}  # at which the leading root is wanted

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
  bees_from_day_0: &from_day_0
    <<: *orchard
    initial: {X: K, Y: 0, Z: 250}
    jumps: [{at: 100, set: {Y: 1.05e7}}]
    time: {end: 115, discard: 100, sample: 0.005}
  herbivores_from_day_0:
    <<: *from_day_0
    parameters: {tau: 180, K: 1000, b: 0.0765}
    vary: {delta: [0.05, 0.07, 0.09]}
  culled:
    <<: *from_day_0
    parameters: {tau: 180, K: 1000}
    vary: {}
    jumps: [{at: 100, set: {Y: 1.05e7}}, {at: 100.5, every: 1, add: {Z: -0.2*Z}}]
  culled_before:
    <<: *from_day_0
    parameters: {tau: 180, K: 1000}
    vary: {}
    jumps: [{at: 100, set: {Y: 1.05e7}}, {at: 7, every: 7, until: 99, add: {Z: -0.2*Z}}]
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
    panels: [{kind: orbit, run: orbits, at: {tau: 1}}]
  fig02:
    <<: *orbit
    caption: The orbit at a delay of 1.13 days, the threshold as printed, is nearly closed.
    panels: [{kind: orbit, run: orbits, at: {tau: 1.13}}]
  fig03:
    <<: *orbit
    caption: The orbit at a delay of 10 days spirals out.
    panels: [{kind: orbit, run: orbits, at: {tau: 10}}]
  fig04:
    caption: Flowers pollinated per day after 10.5 million open on day 100, for three carrying capacities of bees, on (a) a linear and (b) a logarithmic axis.
    choices: &unstated The paper calls its start on day 0 arbitrary. We take bees at their carrying capacity, and 250 herbivores, with which the flowers last the paper's nine days.
    uses: [runs/bees_from_day_0]
  fig05:
    caption: The same for three herbivore death rates.
    choices: *unstated
    uses: [runs/herbivores_from_day_0]
  extra_subcritical:
    caption: (a) Just below the threshold, a small start decays and a large one grows; the bands are the envelopes of the oscillations. (b) They lie on either side of the unstable cycle that the normal form predicts.
    choices: The delay is 1.1 days, and the starts have 19 and 40 flowers.
    uses: [analysis, runs/small_start, runs/large_start]
  extra_branches:
    caption: (a) The cycle that is born at the threshold, by continuation. It lies below the threshold, and has no fold at any delay. (b) Its leading multiplier stays above 1, so it is unstable throughout.
    share: x
    panels:
      - &branches {kind: branches, over: {tau: [0, 1.5]}, near: {Y: 16}, show: Y, y: {scale: log, range: [1e-4, 1e4]}}
      - {<<: *branches, show: multiplier, y: {}, marks: [{y: "1"}]}
  extra_culling:
    caption: Our own question. Flowers pollinated per day if a fifth of the herbivores is culled every week before the flowers open, or every day after.
    choices: The orchard is that of Fig. 4 with K 1000. The dates and the size of the culls are ours.
    height: 2.8
    panels:
      - kind: series
        show: k1*visits
        y: flowers pollinated per day
        curves:
          - {run: bees_from_day_0, at: {K: 1000}, label: no culling}
          - {run: culled_before, label: "weekly, before"}
          - {run: culled, label: "daily, after"}
  extra_slow_decay:
    caption: The envelope of the orbit of Fig. 2 over a far longer time. It decays very slowly, since 1.13 is just below the threshold.
    panels: [{kind: series, run: slow_decay, show: Y}]

quantities:
  X_eq: {equilibrium: X}
  Y_eq: {equilibrium: Y}
  Z_eq: {equilibrium: Z}
  # The paper's f(Y), h(Y) and g(Z) at the equilibrium, with their slopes.
  handling: 1 + phi*sigma*mu^2*Y_eq
  f: sigma*mu*Y_eq/handling
  df: sigma*mu/handling^2
  h: Y_eq/(a + Y_eq)
  dh: a/(a + Y_eq)^2
  g: 1/(1 + Z_eq)
  dg: -1/(1 + Z_eq)^2
  critical_delay: {onset: tau}
  v: {onset: tau, take: frequency}
  lyapunov: {onset: tau, take: lyapunov}
  multiplier_at_1: {cycle: multiplier, along: tau, range: [0.9, 1.2], near: {Y: 16}, parameters: {tau: 1}}
  Y_squared_amplitude_slope: {onset: tau, take: Y_squared_amplitude_slope}
  growth_before: {root: real, parameters: {tau: critical_delay - 1e-4}}
  growth_after: {root: real, parameters: {tau: critical_delay + 1e-4}}
  speed: {formula: (growth_after - growth_before)/2e-4, label: rise in the growth rate per day of delay}
  crossing: max(sign(speed), 0)
  growth_rounded_down: {root: real, parameters: {tau: 1.125}}
  growth_rounded_up: {root: real, parameters: {tau: 1.135}}
  # Eqs 16, 19, 23 and A3 as printed, with the true p and s.
  d1: p1^2 - 2*p2 - s1^2
  d2: p2^2 - 2*p1*p3 - s2^2 + 2*s1*s3
  d3: p3^2 - s3^2
  cosine: cos(v*critical_delay)
  sine: sin(v*critical_delay)
  B: -3*v^2 + p2 - s2*cosine - 2*s1*v*sine + critical_delay*(s3*cosine - s1*v^2*cosine + s2*v*sine)
  C: -2*p1*v + 2*s1*v*cosine - s2*sine + critical_delay*(s3*sine - s1*v^2*sine - s2*v*cosine)
  D: (s1*v^3 - s3*v)*sine + s2*v^2*cosine
  E: (s1*v^3 - s3*v)*cosine - s2*v^2*sine
  cubic_slope: 3*v^4 + 2*d1*v^2 + d2
  turn1: (-d1 - sqrt(d1^2 - 3*d2))/3
  turn2: (-d1 + sqrt(d1^2 - 3*d2))/3

from_python:
  analyse:
    [p1, p2, p3, s1, s2, s3, angle, failures_a, failures_b, growth_none, growth_short, growth_near, growth_long,
     frequency_none, frequency_short, frequency_near, frequency_long]
  observe:
    [flowering_one, flowering_many, flowering_few, swing_short, swing_near, swing_long,
     bees_gain, herbivores_gain, bees_from_day_0_gain, herbivores_from_day_0_gain]

evidence:
  [runs/orbits, runs/slow_decay, runs/bees, runs/herbivores, runs/bees_from_day_0, runs/herbivores_from_day_0,
   runs/many_herbivores, runs/few_herbivores]

claims:
  equilibrium_bees:
    claim: Bees at equilibrium
    where: section IVb
    printed: "0.637873"
    computed: X_eq
    note: &g With g(Z) = 1/(1 + Z), which we inferred from the printed values.
    figure: fig01
  equilibrium_flowers: {claim: Flowers at equilibrium, where: section IVb, printed: "16.129", computed: Y_eq, figure: fig01}
  equilibrium_herbivores: {claim: Herbivores at equilibrium, where: section IVb, printed: "29.4689", computed: Z_eq, note: *g, figure: fig01}
  bees_formula:
    claim: Formula for the bees at equilibrium
    where: eq. 4a
    formula: K + g*k2*mu^2*sigma*Y_eq/(b*handling)
    computed: X_eq
  flowers_formula: {claim: Formula for the flowers at equilibrium, where: eq. 4b, formula: a*delta/(m2 - delta), computed: Y_eq}
  herbivores_formula:
    claim: Formula for the herbivores at equilibrium
    where: eq. 4c
    formula: (a + Y_eq)/m1*(k1*k2*mu^3*sigma^2*Y_eq/(b*handling^2)*g^2 + k1*mu*sigma*K/handling*g - gamma)
    computed: Z_eq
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
  routh_hurwitz:
    claim: The Routh-Hurwitz conditions are met
    where: eq. 7
    computed: p1 - s1 > 0 and p3 - s3 > 0 and (p1 - s1)*(p2 - s2) - (p3 - s3) > 0
    finding: The three expressions, which must be positive, are {p1 - s1}, {p3 - s3} and {(p1 - s1)*(p2 - s2) - (p3 - s3)}.
    note: &true With the true p and s, from the model's own linearisation.
  stable_without_delay: {claim: The equilibrium is stable without delay, where: section IVb, computed: growth_none < 0}
  frequency_cubic:
    claim: The cubic for the squared frequency at the threshold, solved for that frequency
    where: eqs 14 to 16
    formula: (-d1*v^4 - d2*v^2 - d3)^(1/6)
    computed: v
    note: *true
  transversality: {claim: The roots cross to the right at the threshold, where: eq. 17, computed: crossing > 0, finding: "The growth rate changes by {speed} per day of delay."}
  speed_formula:
    claim: Formula for the speed at which the roots cross
    where: eqs 18 to 20
    formula: (B*D - E*C)/(B^2 + C^2)
    computed: speed
    note: *true
  speed_numerator:
    claim: Formula for its numerator BD − EC
    where: eq. 21
    formula: v^2*cubic_slope
    computed: B*D - E*C
  speed_from_cubic:
    claim: Formula for that speed from the slope of the cubic
    where: eqs 22 to 26
    formula: v^2/(B^2 + C^2)*cubic_slope
    computed: speed
    note: *true
  threshold_formula:
    claim: Formula for the critical delay
    where: eq. 34
    formula: (atan((p2*v - v^3)/(p3 - p1*v^2)) + angle)/v
    computed: critical_delay
    damaged: true
    note: Evaluated with the true coefficients and frequency.
  threshold: {claim: Critical delay in days, where: section IVb, printed: "1.13", computed: critical_delay, note: *g, figure: fig02}
  spirals_in:
    claim: The orbit spirals in at delay 1
    where: Fig. 1
    computed: growth_short < 0 and swing_short < 1
  limit_cycle:
    claim: The orbit closes at the critical delay of 1.13 days
    where: Fig. 2
    computed: growth_rounded_down < 0 < growth_rounded_up
    finding: Among the delays that round to 1.13, the growth rate runs from {growth_rounded_down} to {growth_rounded_up}. Where it is zero, a small orbit closes to first order.
  stable_cycle:
    claim: A stable cycle is born at the threshold
    where: abstract
    computed: lyapunov < 0
    finding: The first Lyapunov coefficient is {lyapunov}. At delay 1, the cycle that is born there has the multiplier {multiplier_at_1}, which is above 1.
    note: A positive one makes the Hopf point subcritical, so that the small cycle is unstable and lies below the threshold.
    headline: The Hopf point is subcritical (first Lyapunov coefficient {lyapunov}), so the small cycle is unstable and lies below the threshold.
    figure: extra_branches
    check: |
      import herbivory as hb
      print(hb.hopf_points("kaewpradit2005", "tau", (1, 1.3))[["value", "lyapunov", "criticality"]])
  spirals_out:
    claim: The orbit spirals out at delay 10
    where: Fig. 3
    computed: growth_long > 0 and swing_long > 1
  flowering:
    claim: Days that the flowers last
    where: section IVc
    printed: "9"
    readings:
      1 herbivore on day 100: flowering_one
      250 on day 0: flowering_many
      0.1 on day 100: flowering_few
    chosen: &herbivores the number of herbivores
    note: Until fewer than one is left.
    figure: fig04
  more_bees:
    claim: More bees pollinate more flowers
    where: Fig. 4
    readings: {1 herbivore on day 100: bees_gain > 0, 250 on day 0: bees_from_day_0_gain > 0}
    chosen: *herbivores
  fewer_herbivores:
    claim: Shorter-lived herbivores leave more flowers pollinated
    where: Fig. 5
    readings: {1 herbivore on day 100: herbivores_gain > 0, 250 on day 0: herbivores_from_day_0_gain > 0}
    chosen: *herbivores
  discriminant:
    claim: Formula for the product of the cubic's values at its turning points
    where: eqs A2, A3
    formula: 4/27*d2^3 - d1^2*d2^2/27 - 2/3*d1*d2*d3 + 4/27*d1^3*d3 + d3^2
    computed: (turn1^3 + d1*turn1^2 + d2*turn1 + d3)*(turn2^3 + d1*turn2^2 + d2*turn2 + d3)
  lemma_a:
    claim: Under the conditions of part A, a cubic has a positive root
    where: Lemma 1
    computed: failures_a < 1
    finding: Among 20,000 random cubics, it fails for {failures_a}.
    note: &cubics The coefficients lie between −3 and 3. Cubics with a repeated root are not tried.
  lemma_b:
    claim: A cubic without a positive root meets a condition of part B
    where: Lemma 1
    computed: failures_b < 1
    finding: Among 20,000 random cubics, it fails for {failures_b}.
    note: *cubics
