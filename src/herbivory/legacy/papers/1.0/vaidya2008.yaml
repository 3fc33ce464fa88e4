title: Spruce budworm with a maturation delay
citation: Vaidya and Wu (2008), Bulletin of Mathematical Biology

analysis:
  branches: 50635
  q2: 2.5e13
  alpha2: 5882
  A: 0.2
  B: [0.55, 0.72, 0.9]
  C: 0.1
  tau1: 1
  fixed_d: {low: 0.95, fitted: 1.58, high: 2.53}
  delays: [0.75, 9.5]

runs:
  delays: &long
    vary: {tau: [0.75, 1, 1.25, 1.5, 1.75, 2]}
    initial: {m: 5e4}
    time: {end: 400, sample: 0.02}
  adults:
    <<: *long
    parameters: {tau: 1.25}
    vary: {D: [0.3, 0.5, 0.7]}
    initial: {m: 2e7}
  young:
    <<: *long
    parameters: {tau: 2}
    vary: {d: [2, 4, 6]}
  births:
    <<: *long
    parameters: {tau: 2}
    vary: {q1: [5e5, 5e6, 5e7]}
  birds_high: &birds
    <<: *long
    parameters: {tau: 2}
    vary: {beta: [4e3, 4e4, 4e5]}
    initial: {m: 1e8}
  birds_low:
    <<: *birds
    initial: {m: 9e5}
  bifurcation:
    vary:
      d: [1.58]
      tau: {from: 0.75, to: 9.5, step: 0.125}
    initial: {m: 5e4}
    time: {end: 3000, discard: 2800, sample: 0.1}
  following: &following
    vary:
      tau: &range {from: 0.75, to: 9.5, step: 0.25}
    initial: {m: 5e4}
    time: {end: 800, discard: 500, sample: 0.1}
  fixed:
    <<: *following
    vary: {d: [0.95, 2.53], tau: *range}
  base: &base
    parameters: {tau: 1.417176}  # fitted to the printed period of 17.99 years
    initial: {m: 5e4}
    time: {end: 600, discard: 400, sample: 0.02}
  crowding:  # 1/alpha, the paper's m_alpha, 10% up and down
    <<: *base
    parameters: {tau: 1.417176, q1: 200*exp(50000*alpha)}
    vary: {alpha: [1/6600, 1/5400]}
  laying:  # the paper's m_e, 10% down and up
    <<: *base
    vary: {q1: [200*exp(45000*0.00017), 200*exp(55000*0.00017)]}
  extinction:  # B/A is 0.95 and 1.05
    parameters: {tau: 2}
    vary: {q1: [1.9, 2.1]}
    initial: {m: 5e4}
    time: {end: 2000, sample: 1}

figures:
  fig01:
    caption: (a) The two birth functions, and (b) predation by birds.
    choices: The paper gives no values for the second birth function. We take q₂ 2.5e13 and α₂ 5882, so that both peak alike.
  fig02:
    caption: (a) Losses and gains per head, which cross at the equilibria, and (b) the folds between which there are three.
    choices: The paper gives no A, B or C. Its table implies C = 11.86, too large for three equilibria. We take C = 0.1 and A = 0.2.
  fig03:
    caption: The crossings that fix the frequency in the paper's stability condition.
    choices: The paper gives no τ₁. We take 1.
  fig04:
    caption: The model on a logarithmic scale, with field counts if the config names a file of them.
    choices: The paper gives no delay, phase or scale. With counts, we fit all three by least squares in log10, over six delays.
    uses: [runs/delays, summaries/delays]
    field_counts: true
  fig05:
    caption: Budworms over time for (a) three delays and (b) three adult death rates.
    choices: The paper gives no starts, nor the delay of (b). We hold 5e4 per hectare for t ≤ 0 in (a). In (b) we take delay 1.25 and, since the text implies a high start, 2e7.
    uses: [analysis, runs/delays, runs/adults]
  fig06:
    caption: (a) The extremes and (b) the period of the cycle against the delay.
    choices: The immature death rate d must be fixed for oscillation to end, and the paper does not give it. We take 1.58, fitted to the printed end of oscillation. Measured over years 2800 to 3000.
    uses: [analysis, summaries/bifurcation]
  fig07:
    caption: Budworms over time for (a) three immature death rates and (b) three birth factors.
    choices: The paper gives no delay or start. We take 2 years and 5e4 per hectare, and a logarithmic axis.
    uses: [analysis, runs/young, runs/births]
  fig08:
    caption: Budworms over time for three levels of predation, from (a) a high and (b) a low start.
    choices: The paper gives no delay or starts. We take 2 years, 1e8 and 9e5 per hectare, and a logarithmic axis.
    uses: [runs/birds_high, runs/birds_low]
  extra_period_readings:
    caption: The period against the delay under each reading of d, (a) in years and (b) in the paper's scaled time, which is years times β/γ.
    choices: Gaps are delays at which the run settles on no regular cycle.
    uses: [analysis, summaries/bifurcation, summaries/fixed, summaries/following]

evidence:
  [runs/delays, summaries/delays, runs/adults, summaries/adults, summaries/young, summaries/births,
   runs/birds_high, summaries/birds_high, runs/birds_low, summaries/bifurcation, summaries/base,
   summaries/crowding, summaries/laying, runs/extinction]

claims:
  fewest_equilibria: {claim: Fewest positive equilibria when B > A, where: section 3.2, printed: "1", computed: fewest_equilibria}
  most_equilibria:
    claim: Most positive equilibria
    where: section 3.2
    printed: "3"
    computed: most_equilibria
    note: With the scaled parameters of Fig. 2.
  first_crossing:
    claim: The first crossing lies between π/2 and π
    where: Fig. 3
    computed: first_crossing > pi/2 and first_crossing < pi
  extinction:
    claim: The population dies out when B < A, and not above
    where: section 3.1
    computed: left_below < 1 and left_above > 1
    note: Budworms per hectare after 2000 years, with B/A 0.95 and 1.05; the bound is ours.
  mortality_short: {claim: Immature death rate at delay 0.75, where: section 4.1, printed: "2.53", computed: log(1/0.15)/0.75}
  mortality_long: {claim: Immature death rate at delay 2, where: section 4.1, printed: "0.95", computed: log(1/0.15)/2}
  crowding: {claim: Crowding coefficient α, where: section 4.1, printed: "0.00017", computed: 1/6000}
  birth_factor: {claim: Birth factor q₁, where: section 4.1, printed: "9.83e5", computed: 200*exp(50000*alpha)}
  sparse_births:
    claim: Below 0.9 per branch, births exceed 400 per head
    where: section 4.1
    computed: q1*exp(-alpha*0.9*branches) > 400
  highest_births:
    claim: Births per head at 0.9727 per branch
    where: section 4.1
    printed: "227.1"
    computed: q1*exp(-alpha*0.9727*branches)
  branches:
    claim: Branches per hectare, at 20,500 per acre
    where: section 4.1
    printed: "50635"
    computed: 20500/0.40468564
    shortcut: {computed: 20500*2.47, by: taking 2.47 acres to the hectare, status: inferred}
  lowest_density:
    claim: Lowest density per branch
    where: section 4.1
    printed: "0.9727"
    computed: lowest/branches
    note: &settled On the settled cycles, over delays 0.75 to 2.
  highest_density:
    claim: Highest density per branch
    where: section 4.1
    printed: "3930.8"
    computed: highest/branches
    note: *settled
  period_short:
    claim: Years between outbreaks at delay 0.75
    where: section 4.3
    printed: about 15
    readings: {d follows the delay: period_short, d 1.58: period_short_fixed}
    shortcut: &scaled
      computed: period_short_fixed*time_scale
      by: reading the paper's scaled time as years, with d 1.58
      status: inferred
  period_long:
    claim: Years between outbreaks at delay 2
    where: section 4.3
    printed: about 30
    readings: {d follows the delay: period_long, d 1.58: period_long_fixed}
    shortcut: {<<: *scaled, computed: period_long_fixed*time_scale}
    headline: The model gives {period_long} years. With d fixed at 1.58 it gives {period_long_fixed} years, which is {period_long_fixed*time_scale} in the paper's scaled time, so the printed years may be scaled time.
  outbreak_short:
    claim: Years that an outbreak lasts at delay 0.75
    where: section 4.3
    printed: "4..5"
    readings:
      above a tenth of the peak: outbreak_short_tenth
      above a fifth: outbreak_short_fifth
      above half: outbreak_short_half
    note: &undefined The paper does not define an outbreak's end.
  outbreak_long:
    claim: Years that an outbreak lasts at delay 2
    where: section 4.3
    printed: "9..10"
    readings:
      above a tenth of the peak: outbreak_long_tenth
      above a fifth: outbreak_long_fifth
      above half: outbreak_long_half
    note: *undefined
  period_grows:
    claim: The period grows with the delay, from 0.75 to 2
    where: section 4.3
    computed: period_rise > 0
    note: &rise The least change between neighbouring values.
  peak_grows:
    claim: Outbreaks grow with the delay, from 0.75 to 2
    where: section 4.3
    computed: peak_rise/branches > 0
    note: *rise
  oscillation_ends:
    claim: Delay at which oscillation ends
    where: section 4.3, Fig. 6
    printed: "7.4"
    readings: {d follows the delay: end_following, d 0.95: end_low, d 2.53: end_high}
    shortcut: {computed: end_fitted, by: fixing d at 1.58, status: fitted}
    note: Infinite means not within the range of Fig. 6.
  shortest_period:
    claim: Shortest period in Fig. 6, in years
    where: section 4.3
    printed: about 15
    computed: shortest_fitted
    shortcut: {<<: *scaled, computed: shortest_fitted*time_scale}
    note: With d 1.58.
  longest_period:
    claim: Longest period in Fig. 6, in years
    where: section 4.3
    printed: about 30
    computed: longest_fitted
    shortcut: {<<: *scaled, computed: longest_fitted*time_scale}
    note: With d 1.58.
  period_peak:
    claim: Delay with the longest period
    where: section 4.3, Fig. 6b
    printed: about 2.5
    computed: period_peak_fitted
    note: With d 1.58.
  amplitude_peak:
    claim: Delay with the largest amplitude
    where: section 4.3, Fig. 6a
    printed: about 2.5
    computed: amplitude_peak_fitted
    note: With d 1.58.
  adults_first_years:
    claim: Killing adults lowers the population at first
    where: section 4.4.1
    computed: adults_first_year/branches > 0
    note: The least fall per branch after one year, between the death rates of Fig. 5b.
  adults_more_often:
    claim: Killing adults makes outbreaks more frequent
    where: section 4.4.1
    computed: adults_period_fall > 0
    note: *rise
  adults_larger:
    claim: Killing adults makes outbreaks larger
    where: section 4.4.1
    computed: adults_amplitude_rise/branches > 0
    note: *rise
  young_smaller:
    claim: Killing the young makes outbreaks smaller
    where: section 4.4.2
    computed: young_peak_fall/branches > 0
    note: *rise
  births_smaller:
    claim: Fewer births make outbreaks smaller
    where: section 4.4.2
    computed: births_peak_rise/branches > 0
    note: *rise
  young_ends:
    claim: Killing enough of the young ends the outbreaks
    where: section 4.4.2
    computed: end_by_d < 6
    note: The d at which the equilibrium turns stable at delay 2, and the highest in Fig. 7.
  birds_larger:
    claim: Birds make outbreaks larger in the long run
    where: section 4.4.3
    computed: birds_peak_rise/branches > 0
    note: *rise
  birds_high:
    claim: Birds do little against a large population
    where: section 4.4.3, Fig. 8a
    computed: birds_effect_high < 0.05
    note: &birds The share by which the most predation lowers the first year, against the least; the bound is ours.
  birds_low:
    claim: Birds check a population below a million per hectare
    where: section 4.4.3, Fig. 8b
    computed: birds_effect_low > 0.05
    note: *birds
  base_period:
    claim: Period of the base case, in years
    where: section 4.5
    printed: "17.99"
    readings: {delay 0.75: period_short, delay 2: period_long}
    shortcut: {computed: base_period, by: taking the delay 1.417176, status: fitted}
    note: The paper does not give the delay of its base case.
  base_amplitude:
    claim: Amplitude of the base case, per branch
    where: section 4.5
    printed: "395.91"
    computed: base_amplitude/branches
    note: &fitted At the delay that we fitted to the printed period.
  crowding_least: {claim: Shortest period as m_α varies by 10%, where: section 4.5, printed: "16.38", computed: least_period_crowding, note: *fitted}
  crowding_most: {claim: Longest period as m_α varies by 10%, where: section 4.5, printed: "19.29", computed: most_period_crowding, note: *fitted}
  laying_least: {claim: Shortest period as m_e varies by 10%, where: section 4.5, printed: "16.41", computed: least_period_laying, note: *fitted}
  laying_most: {claim: Longest period as m_e varies by 10%, where: section 4.5, printed: "19.5", computed: most_period_laying, note: *fitted}
