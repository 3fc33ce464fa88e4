title: Spruce budworm with a maturation delay
citation: Vaidya and Wu (2008), Bulletin of Mathematical Biology
summary: >-
  Budworms take from nine months to two years to mature, and birds eat the adults. That delay alone gives outbreaks
  that recur after many years. The paper estimates the parameters from field studies, and compares three means of control.
cover: fig05
model: vaidya2008

analysis:
  branches: 50635  # per hectare
  q2: 2.5e13  # the size of the second birth function
  alpha2: 5882  # where it peaks
  A: 0.2  # scaled adult mortality, birth rates and crowding in Fig. 2
  B: [0.55, 0.72, 0.9]
  C: 0.1
  tau1: 1  # the scaled delay of Fig. 3
  fixed_d: {low: 0.95, fitted: 1.58, high: 2.53}  # immature death rates that do not follow the delay
  delays: [0.75, 9.5]  # the range of Fig. 6
  without_counts: {delay: 1.75, divisor: 200}  # for Fig. 4
  control: {delays: [0.75, 1.25, 2]}  # at which control of the young is tested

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
  # The paper gives no delay or start for Figs 5b, 7 and 8, so their claims are tried with others too.
  adults_at_first:
    vary: {tau: [0.75, 2], D: [0.3, 0.5, 0.7]}
    initial: {m: 2e7}
    time: &one_year {end: 1, sample: 0.25}
  adults_elsewhere: &elsewhere
    vary: {tau: [0.75, 2], D: [0.3, 0.5, 0.7]}
    initial: {m: 5e4}
    time: {end: 500, discard: 400, sample: 0.05}
  young_elsewhere: {<<: *elsewhere, vary: {tau: [0.75, 1.25], d: [2, 4, 6]}}
  births_elsewhere: {<<: *elsewhere, vary: {tau: [0.75, 1.25], q1: [5e5, 5e6, 5e7]}}
  birds_elsewhere: {<<: *elsewhere, vary: {tau: [0.75, 1.25], beta: [4e3, 4e4, 4e5]}}
  birds_1e7: {<<: *birds, initial: {m: 1e7}, time: *one_year}
  birds_2e6: {<<: *birds, initial: {m: 2e6}, time: *one_year}
  birds_1e5: {<<: *birds, initial: {m: 1e5}, time: *one_year}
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
  stands:
    model:
      parameters:
        {D: 0.3, beta: 105700, gamma: 69748, q1: 9.83e5, alpha: 0.00017, tau: 1.25, d: log(1/0.15)/tau, sigma: 0.2, shared: 0, moved: 0}
      definitions:
        births1: q1*m1*exp(-alpha*m1)
        births2: q1*m2*exp(-alpha*m2)
      equations:
        m1: -D*m1 - beta*m1^2/(gamma^2 + m1^2) + exp(-d*tau)*births1(t - tau) + moved*(m2 - m1)
        m2: -D*m2 - beta*m2^2/(gamma^2 + m2^2) + exp(-d*tau)*births2(t - tau) + moved*(m1 - m2)
      noise:
        m1: {weather: sigma*sqrt(shared)*m1, own1: sigma*sqrt(1 - shared)*m1}
        m2: {weather: sigma*sqrt(shared)*m2, own2: sigma*sqrt(1 - shared)*m2}
      labels: {moved: migration rate}
      units: {t: years}
    vary: {moved: [0, 0.01], shared: [0, 1]}
    replicates: 24
    initial: {m1: 5e4, m2: 2e6}
    time: {end: 100, sample: 0.25}
  extinction:  # B/A is 0.95 and 1.05
    parameters: {tau: 2}
    vary: {q1: [1.9, 2.1]}
    initial: {m: 5e4}
    time: {end: 2000, sample: 1}

sensitive: [stands]

figures:
  fig01:
    caption: (a) The two birth functions, and (b) predation by birds.
    choices: The paper gives no values for the second birth function. We take q₂ 2.5e13 and α₂ 5882, so that both peak alike.
    panels:
      - kind: curve
        at: {m: {to: 6e4}}
        y: births (per hectare and year)
        curves:
          - {show: ricker_births, label: '$q_1 m\,e^{-\alpha m}$'}
          - {show: rational_births, label: '$q_2 m/(m^2 + \alpha_2^2)$'}
      - {kind: curve, show: predation, y: predation (per hectare and year), colour: black}
  fig02:
    caption: (a) The curves fL and fR, which cross at the equilibria. Each fL meets the axes at S = B − A and T = ln(B/A)/C. (b) The folds, between which there are three equilibria.
    choices: The paper gives no A, B or C. Its table implies C = 11.86, too large for three equilibria. We take C = 0.1 and A = 0.2.
  fig03:
    caption: The crossings that fix the frequency in the paper's stability condition.
    choices: The paper gives no τ₁. We take 1.
  fig04:
    caption: The model and the model scaled down, on a logarithmic axis, with field counts if the config names a file of them.
    choices: The paper gives no delay, phase or scale. With counts, we fit all three by least squares in log10, over six delays. Without, we take a delay of 1.75 years and divide by 200, which is close to the fit to the Green River counts.
    uses: [runs/delays, summaries/delays]
    field_counts: true
  fig05: &two_rows
    caption: Budworms over time for (a) three delays and (b) three adult death rates.
    choices: The paper gives no starts, nor the delay of (b). We hold 5e4 per hectare for t ≤ 0 in (a). In (b) we take delay 1.25 and, since the text implies a high start, 2e7.
    columns: 1
    wide: true
    height: 2.2
    panels:
      - &per_branch {kind: series, run: delays, show: m/branches, at: {tau: [0.75, 1.25, 2], time: {to: 80}}, y: budworms (per branch)}
      - {<<: *per_branch, run: adults, at: &years {time: {to: 80}}}
  fig06:
    caption: (a) The extremes and (b) the period of the cycle against the delay.
    choices: The immature death rate d must be fixed for oscillation to end, and the paper does not give it. We take 1.58, fitted to the printed end of oscillation. Measured over years 2800 to 3000.
    share: x
    panels:
      - kind: measure
        run: bifurcation
        curves: [{show: m_max/branches, label: largest}, {show: m_min/branches, label: smallest}]
        y: {label: mature budworms (per branch), scale: log}
        marks: &hopf [{x: end_fitted, label: Hopf point}]
      - {kind: measure, run: bifurcation, show: m_period, y: period (years), marks: *hopf}
  fig07:
    <<: *two_rows
    caption: Budworms over time for (a) three immature death rates and (b) three birth factors.
    choices: The paper gives no delay or start. We take 2 years and 5e4 per hectare, and a logarithmic axis.
    panels:
      - &logarithmic {<<: *per_branch, run: young, at: *years, y: {label: budworms (per branch), scale: log}}
      - {<<: *logarithmic, run: births}
  fig08:
    <<: *two_rows
    caption: Budworms over time for three levels of predation, from (a) a high and (b) a low start.
    choices: The paper gives no delay or starts. We take 2 years, 1e8 and 9e5 per hectare, and a logarithmic axis.
    panels:
      - &per_hectare {kind: series, run: birds_high, at: *years, y: {label: budworms (per hectare), scale: log}}
      - {<<: *per_hectare, run: birds_low}
  extra_branches:
    caption: (a) The amplitude and (b) the period of all cycles that are born at the equilibrium, by continuation, beside the runs of Fig. 6. Those of short period are unstable, so no run shows them.
    choices: The immature death rate d is 1.58, as in our Fig. 6.
    share: x
    panels:
      - {kind: branches, run: bifurcation, near: {m: 7e4}, show: m_amplitude/branches, y: {label: amplitude (per branch), scale: log, range: [0.01, 1000]}}
      - {kind: branches, run: bifurcation, near: {m: 7e4}, show: period, y: period (years)}
  extra_synchrony:
    caption: Our own question. How far apart two stands stay, (a) alone and (b) if 1% of the adults move between them each year. Shared weather narrows the gap, but does not close it.
    choices: The delay is 1.25 years. Each stand has Ito noise of 0.2 m, from its own weather or from one that both share.
    share: y
    panels:
      - &gap
        kind: series
        run: stands
        show: abs(log10(m1/m2))
        at: {moved: 0}
        title: no migration
        y: gap in log10 of density
        curves: [{at: {shared: 0}, label: own weather}, {at: {shared: 1}, label: shared weather}]
      - {<<: *gap, at: {moved: 0.01}, title: migration}
  extra_period_readings:
    caption: The period against the delay under each reading of d, (a) in years and (b) in the paper's scaled time, which is years times β/γ.
    choices: Gaps are delays at which the run settles on no regular cycle.
    height: 2.8
    share: y
    panels:
      - &readings
        kind: measure
        show: m_period
        y: period (years)
        marks: [{y: [15, 30], label: printed range}]
        curves:
          - {run: fixed, at: {d: 0.95}, label: $d$ = 0.95}
          - {run: bifurcation, label: $d$ = 1.58}
          - {run: fixed, at: {d: 2.53}, label: $d$ = 2.53}
          - {run: following, label: $d$ follows the delay}
      - {<<: *readings, show: m_period*time_scale, y: period (scaled time)}

quantities:
  time_scale: {formula: beta/gamma, label: scaled time per year}
  lowest: {run: delays, measure: m_min, take: min}
  highest: {run: delays, measure: m_max, take: max}
  period_rise: {run: delays, measure: m_period, take: least-rise}
  peak_rise: {run: delays, measure: m_max, take: least-rise}
  period_short: {run: delays, measure: m_period, at: {tau: 0.75}}
  period_long: {run: delays, measure: m_period, at: {tau: 2}}
  amplitude_short: {run: delays, measure: m_amplitude, at: {tau: 0.75}}
  amplitude_long: {run: delays, measure: m_amplitude, at: {tau: 2}}
  period_short_fixed: {run: bifurcation, measure: m_period, at: {tau: 0.75}}
  period_long_fixed: {run: bifurcation, measure: m_period, at: {tau: 2}}
  shortest_fitted: {run: bifurcation, measure: m_period, regime: periodic, take: min}
  longest_fitted: {run: bifurcation, measure: m_period, regime: periodic, take: max}
  period_peak_fitted: &peak {run: bifurcation, measure: m_period, regime: periodic, take: place-of-max}
  period_peak_fixed: {<<: *peak, run: fixed, along: tau}
  period_peak_following: {<<: *peak, run: following}
  amplitude_peak_fitted: {<<: *peak, measure: m_amplitude}
  amplitude_peak_fixed: {<<: *peak, measure: m_amplitude, run: fixed, along: tau}
  amplitude_peak_following: {<<: *peak, measure: m_amplitude, run: following}
  # The claims on control: first at the delay of our figure, and then at the others.
  adults_first_year: &first_year {run: adults, show: m, at: {time: 1}, take: least-fall, along: D}
  adults_period_fall: &period_fall {run: adults, measure: m_period, take: least-fall, along: D}
  adults_amplitude_rise: &amplitude_rise {run: adults, measure: m_amplitude, take: least-rise, along: D}
  young_peak_fall: &peak_fall {run: young, measure: m_max, take: least-fall, along: d}
  births_peak_rise: &births_rise {run: births, measure: m_max, take: least-rise, along: q1}
  birds_peak_rise: &birds_rise {run: birds_high, measure: m_max, take: least-rise, along: beta}
  adults_first_year_elsewhere: {<<: *first_year, run: adults_at_first}
  adults_period_fall_elsewhere: {<<: *period_fall, run: adults_elsewhere}
  adults_amplitude_rise_elsewhere: {<<: *amplitude_rise, run: adults_elsewhere}
  young_peak_fall_elsewhere: {<<: *peak_fall, run: young_elsewhere}
  births_peak_rise_elsewhere: {<<: *births_rise, run: births_elsewhere}
  birds_peak_rise_elsewhere: {<<: *birds_rise, run: birds_elsewhere}
  left_below: {run: extinction, show: m, at: {q1: 1.9}, take: last}
  left_above: {run: extinction, show: m, at: {q1: 2.1}, take: last}
  base_period: {run: base, measure: m_period}
  base_amplitude: {run: base, measure: m_amplitude}
  least_period_crowding: {run: crowding, measure: m_period, take: min}
  most_period_crowding: {run: crowding, measure: m_period, take: max}
  least_amplitude_crowding: {run: crowding, measure: m_amplitude, take: min}
  most_amplitude_crowding: {run: crowding, measure: m_amplitude, take: max}
  least_period_laying: {run: laying, measure: m_period, take: min}
  most_period_laying: {run: laying, measure: m_period, take: max}
  least_amplitude_laying: {run: laying, measure: m_amplitude, take: min}
  most_amplitude_laying: {run: laying, measure: m_amplitude, take: max}

from_python:
  analyse:
    [ricker_births, rational_births, predation, cusp_A, largest_C, most_equilibria, fewest_equilibria, first_crossing,
     end_following, end_low, end_fitted, end_high, angle_low, angle_fitted, angle_high, end_by_d, quiet_d, extinction_d]
  observe:
    [outbreak_short_tenth, outbreak_short_fifth, outbreak_short_half, outbreak_long_tenth, outbreak_long_fifth, outbreak_long_half,
     birds_effect_high, birds_effect_1e7, birds_effect_2e6, birds_effect_low, birds_effect_1e5, agreement]

evidence: [runs/delays, summaries/delays, runs/birds_high, runs/birds_1e7, runs/birds_2e6, runs/birds_low, runs/birds_1e5]

chosen:
  base: &base_case the delay of the base case, which we fitted to its printed period
  crowding: *base_case
  laying: *base_case
  bifurcation: the d of Fig. 6
  fixed: the d of Fig. 6

claims:
  fewest_equilibria: {claim: Fewest positive equilibria when B > A, where: section 3.2, printed: "1", computed: fewest_equilibria, figure: fig02}
  most_equilibria:
    claim: Most positive equilibria
    where: section 3.2
    printed: "3"
    computed: most_equilibria
    note: With the scaled parameters of Fig. 2.
    figure: fig02
  first_crossing:
    claim: Oscillations begin at an angle θ between π/2 and π
    where: Fig. 3
    readings: {d 0.95: pi/2 < angle_low < pi, d 1.58: pi/2 < angle_fitted < pi, d 2.53: pi/2 < angle_high < pi}
    note: The frequency times the delay at the model's own Hopf point, from its characteristic roots.
  extinction:
    claim: The population dies out when B < A, and not above
    where: section 3.1
    computed: left_below < 1 and left_above > 1
    finding: After 2000 years there are {left_below} per hectare with B/A 0.95, and {left_above} with B/A 1.05.
    note: The bound of one per hectare is ours.
    figure: fig02
  mortality_short: {claim: Immature death rate at delay 0.75, where: section 4.1, printed: "2.53", computed: log(1/0.15)/0.75}
  mortality_long: {claim: Immature death rate at delay 2, where: section 4.1, printed: "0.95", computed: log(1/0.15)/2}
  crowding: {claim: Crowding coefficient α, where: section 4.1, printed: "0.00017", computed: 1/6000}
  birth_factor: {claim: Birth factor q₁, where: section 4.1, printed: "9.83e5", computed: 200*exp(50000*alpha)}
  sparse_births:
    claim: Below 0.9 per branch, births exceed 400 per head
    where: section 4.1
    computed: q1*exp(-alpha*0.9*branches) > 400
    finding: At 0.9 per branch they are {q1*exp(-alpha*0.9*branches)}.
    figure: fig01
  highest_births:
    claim: Births per head at 0.9727 per branch
    where: section 4.1
    printed: "227.1"
    computed: q1*exp(-alpha*0.9727*branches)
    figure: fig01
  branches:
    claim: Branches per hectare, at 20,500 per acre
    where: section 4.1
    printed: about 50635
    computed: 20500/0.40468564
    note: With 2.47 acres to the hectare it is the printed number in every digit.
  lowest_density:
    claim: Lowest density per branch
    where: section 4.1
    printed: "0.9727"
    computed: lowest/branches
    note: On the settled cycles, over the paper's delays of 0.75 to 2. The cycle at each of them falls below the printed value, so no start could avoid it.
    figure: fig05
    check: |
      import herbivory as hb
      cycles = hb.sweep("vaidya2008", vary={"tau": [0.75, 1.25, 2]}, time={"end": 400, "discard": 200})
      print((cycles["m_min"]/50635).to_series())
  highest_density:
    claim: Highest density per branch
    where: section 4.1
    printed: "3930.8"
    computed: highest/branches
    chosen: the starts, and the runs that this range covers
    note: On the settled cycles, over delays 0.75 to 2. A first outbreak, or another run of the paper, may go higher.
    figure: fig05
  green_river:
    claim: The model's pattern agrees very well with the Green River counts
    where: section 4.2, Fig. 4
    computed: agreement > 0.5
    each: tau
    chosen: the delay, the phase and the scale
    field_counts: true
    note: The phase and the scale are fitted at each delay; the bound is ours. The counts are those that the config names.
  period_short:
    claim: Years between outbreaks at delay 0.75
    where: section 4.3
    printed: about 15
    readings: {d follows the delay: period_short, d 1.58: period_short_fixed}
    shortcut: &scaled
      computed: period_short_fixed*time_scale
      by: reading the paper's scaled time as years, with d 1.58
      status: inferred
    note: &weak The shortcut is weak evidence. We fitted that d to the end of oscillation, and the periods of section 4.5 do not come out so.
    figure: extra_period_readings
  period_long:
    claim: Years between outbreaks at delay 2
    where: section 4.3
    printed: about 30
    readings: {d follows the delay: period_long, d 1.58: period_long_fixed}
    shortcut: {<<: *scaled, computed: period_long_fixed*time_scale}
    note: *weak
    figure: extra_period_readings
  outbreak_short:
    claim: Years that an outbreak lasts at delay 0.75
    where: section 4.3
    printed: "4..5"
    readings:
      above a tenth of the peak: outbreak_short_tenth
      above a fifth: outbreak_short_fifth
      above half: outbreak_short_half
    chosen: &undefined when an outbreak ends
    figure: fig05
  outbreak_long:
    claim: Years that an outbreak lasts at delay 2
    where: section 4.3
    printed: "9..10"
    readings:
      above a tenth of the peak: outbreak_long_tenth
      above a fifth: outbreak_long_fifth
      above half: outbreak_long_half
    chosen: *undefined
    figure: fig05
  period_grows:
    claim: The period grows with the delay, from 0.75 to 2
    where: section 4.3
    computed: period_rise > 0
    finding: It grows from {period_short} to {period_long} years, and by at least {period_rise} from one delay to the next.
    figure: fig05
  peak_grows:
    claim: Outbreaks grow with the delay, from 0.75 to 2
    where: section 4.3
    computed: peak_rise/branches > 0
    finding: From one delay to the next, the peak rises by at least {peak_rise/branches} per branch.
    figure: fig05
  oscillation_ends:
    claim: Delay at which oscillation ends
    where: section 4.3, Fig. 6
    printed: about 7.4
    readings: {d follows the delay: end_following, d 0.95: end_low, d 2.53: end_high}
    shortcut: {computed: end_fitted, by: fixing d at 1.58, status: fitted}
    chosen: the d of Fig. 6
  period_peak:
    claim: Delay with the longest period
    where: section 4.3, Fig. 6b
    printed: about 2.5
    readings: {d 1.58: period_peak_fitted, an end of the paper's range: period_peak_fixed, d follows the delay: period_peak_following}
    each: d
    note: &regular Among the delays of Fig. 6 that give a regular cycle.
  amplitude_peak:
    claim: Delay with the largest amplitude
    where: section 4.3, Fig. 6a
    printed: about 2.5
    readings: {d 1.58: amplitude_peak_fitted, an end of the paper's range: amplitude_peak_fixed, d follows the delay: amplitude_peak_following}
    each: d
    note: *regular
  adults_first_years:
    claim: Killing adults lowers the population at first
    where: section 4.4.1, Fig. 5b
    readings: {as in our figure: adults_first_year/branches > 0, another set-up: adults_first_year_elsewhere/branches > 0}
    each: tau
    note: The least fall per branch after one year, from one death rate to the next.
    chosen: the delay and the start
  adults_more_often:
    claim: Killing adults makes outbreaks more frequent
    where: section 4.4.1, Fig. 5b
    readings: {as in our figure: adults_period_fall > 0, another set-up: adults_period_fall_elsewhere > 0}
    each: tau
    chosen: the delay
  adults_larger:
    claim: Killing adults makes outbreaks larger
    where: section 4.4.1, Fig. 5b
    readings: {as in our figure: adults_amplitude_rise/branches > 0, another set-up: adults_amplitude_rise_elsewhere/branches > 0}
    note: The least rise in the amplitude per branch, from one death rate to the next.
    each: tau
    chosen: the delay
  young_smaller:
    claim: Killing the young makes outbreaks smaller
    where: section 4.4.2, Fig. 7a
    readings: {as in our figure: young_peak_fall/branches > 0, another set-up: young_peak_fall_elsewhere/branches > 0}
    note: &per_branch_peak The least change in the peak per branch, from one value to the next.
    each: tau
    chosen: the delay
  births_smaller:
    claim: Fewer births make outbreaks smaller
    where: section 4.4.2, Fig. 7b
    readings: {as in our figure: births_peak_rise/branches > 0, another set-up: births_peak_rise_elsewhere/branches > 0}
    note: *per_branch_peak
    each: tau
    chosen: the delay
  young_ends:
    claim: Killing enough of the young ends the outbreaks
    where: section 4.4.2, Fig. 7a
    computed: quiet_d < extinction_d
    each: tau
    chosen: the delay
    note: The equilibrium must turn stable while there are still budworms. Only at delays near 2 does that happen within the d of Fig. 7.
  birds_larger:
    claim: Birds make outbreaks larger in the long run
    where: section 4.4.3, Fig. 8
    readings: {as in our figure: birds_peak_rise/branches > 0, another set-up: birds_peak_rise_elsewhere/branches > 0}
    note: *per_branch_peak
    each: tau
    chosen: the delay
  birds_high:
    claim: Birds do little against more than a million per hectare
    where: section 4.4.3, Fig. 8a
    readings: {from 2 million: birds_effect_2e6 < 0.05, from 10 million: birds_effect_1e7 < 0.05, from 100 million: birds_effect_high < 0.05}
    chosen: the start
    note: &birds Against the least predation of Fig. 8; the bound is ours.
  birds_low:
    claim: Birds check a population below a million per hectare
    where: section 4.4.3, Fig. 8b
    readings: {"from 100,000": birds_effect_1e5 > 0.05, "from 900,000": birds_effect_low > 0.05}
    chosen: the start
    note: *birds
  base_period:
    claim: Period of the base case, in years
    where: section 4.5
    printed: "17.99"
    readings: {delay 0.75: period_short, delay 2: period_long}
    shortcut: {computed: base_period, by: taking the delay 1.417176, status: fitted}
    chosen: the delay of the base case
  base_amplitude: {claim: "Amplitude of the base case, per branch", where: section 4.5, printed: "395.91", computed: base_amplitude/branches}
  crowding_least: {claim: Shortest period as m_α varies by 10%, where: section 4.5, printed: "16.38", computed: least_period_crowding}
  crowding_most: {claim: Longest period as m_α varies by 10%, where: section 4.5, printed: "19.29", computed: most_period_crowding}
  laying_least: {claim: Shortest period as m_e varies by 10%, where: section 4.5, printed: "16.41", computed: least_period_laying}
  laying_most: {claim: Longest period as m_e varies by 10%, where: section 4.5, printed: "19.5", computed: most_period_laying}
  amplitude_least:
    claim: Least amplitude per branch as m_α or m_e varies by 10%
    where: section 4.5
    printed: about 300
    computed: min(least_amplitude_crowding, least_amplitude_laying)/branches
  amplitude_most:
    claim: Greatest amplitude per branch as m_α or m_e varies by 10%
    where: section 4.5
    printed: about 550
    computed: max(most_amplitude_crowding, most_amplitude_laying)/branches
