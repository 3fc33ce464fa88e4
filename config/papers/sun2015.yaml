title: Delay and space
citation: Sun, Wang, Ren, Jin and Wu (2015), Scientific Reports 5:11246, doi:10.1038/srep11246
summary: >-
  The plants and herbivores of the 2014 paper, now with plain diffusion of both. The paper derives the critical delay
  of a spatial mode, and follows the period, the extremes and the mean of the outbreaks as the delay grows.
cover: fig02
model: sun2015

analysis:
  rounded: &rounded [60, 4]  # the equilibrium as printed
  wavenumber: 1  # the one that the paper's threshold belongs to
  d2: {from: 0.01, to: 1, step: 0.0025}  # the axis of Fig. 1
  delays: [3.2, 4.8]  # those of Figs 2 and 3

runs:
  held: &held
    vary: {tau: [3.2, 4.8, 8]}
    space: {length: pi, cells: 48, boundary: fixed}
    initial: &start {I: I_eq + 0.1*noise, H: H_eq + 0.1*noise}
    time: {end: 600, discard: 1, sample: 0.25}
  sealed:
    <<: *held
    vary: {tau: [3.2, 4.8]}
    space: {length: pi, cells: 48, boundary: zero-flux}
  sealed_long:
    <<: *held
    vary: {}
    parameters: {tau: 8}
    space: {length: pi, cells: 48, boundary: zero-flux}
    time: {end: 300, discard: 1, sample: 0.5}
  mixed_cycles: &cycles
    vary: {tau: {from: 2, to: 10, step: 0.25}}
    initial: *start
    time: {end: 2000, discard: 1850, sample: 0.5}
  held_cycles: &coarse
    <<: *cycles
    solver: {step: 0.05}
    space: {length: pi, cells: 16, boundary: fixed}
  sealed_cycles:
    <<: *coarse
    space: {length: pi, cells: 16, boundary: zero-flux}
  onset:
    vary: {tau: {from: 2.59, to: 2.79, step: 0.02}}
    initial: {I: I_eq, H: H_eq + 0.5}
    time: {end: 10000, discard: 9900, sample: 0.1}

figures:
  fig01:
    caption: The critical delay against herbivore diffusion. Wavenumber 1 breaks out in region I and not in region II.
    choices: Linearised at the rounded equilibrium (60, 4), which gives the printed threshold. The dashed branch is the modulus of eq. 1 with an imaginary frequency; we infer that the paper drew it, but it is no threshold. Unless the ends are held, the uniform mode breaks out above the level line.
  fig02:
    caption: Herbivores in space and time at delays 3.2 and 4.8, (a, b) with the ends held at the equilibrium and (c, d) with zero flux.
    choices: The paper gives no domain, ends, grid, history or end time, and no set-up that we know gives all of its account. With the ends of the interval from 0 to π held, wavenumber 1 is the lowest mode and has the printed threshold, but delay 4.8 leaves only a ripple. With zero flux there are outbreaks, but at delay 3.2 too. We use 48 cells, and noise of size 0.1 that is held for t < 0. The output starts at t = 1, when the noise has smoothed out.
    height: 2.5
    panels:
      - {kind: field, run: held, show: H, at: &low {tau: 3.2, time: {to: 300}}, title: &held_low 'ends held, $\tau$ = 3.2'}
      - {kind: field, run: held, show: H, at: &high {tau: 4.8, time: {to: 300}}, title: &held_high 'ends held, $\tau$ = 4.8'}
      - {kind: field, run: sealed, show: H, at: *low, title: &sealed_low 'zero flux, $\tau$ = 3.2'}
      - {kind: field, run: sealed, show: H, at: *high, title: &sealed_high 'zero flux, $\tau$ = 4.8'}
  fig03:
    caption: The spatial mean of herbivores in the four runs of Fig. 2. The ripple in (b) looks sustained, but decays very slowly.
    choices: The set-ups are those of Fig. 2.
    height: 2
    share: x
    panels:
      - {kind: series, run: held, show: H, at: *low, title: *held_low}
      - {kind: series, run: held, show: H, at: *high, title: *held_high}
      - {kind: series, run: sealed, show: H, at: *low, title: *sealed_low}
      - {kind: series, run: sealed, show: H, at: *high, title: *sealed_high}
  fig04:
    caption: Spatial means of herbivores and defence at delay 8, (a) with the ends held and (b) with zero flux.
    choices: The set-ups are those of Fig. 2. The troughs are deepest with zero flux, but in neither do they reach zero.
    columns: 1
    wide: true
    height: 2.2
    panels:
      - &synchrony
        kind: series
        run: held
        at: {tau: 8, time: {from: 300}}
        title: ends held
        curves: [{show: H, label: herbivores}, {show: I, label: defence, side: right}]
        y: {range: [0, 10.5]}
        z: {range: [0, 115]}
      - {<<: *synchrony, run: sealed_long, at: {}, title: zero flux}
  fig05:
    caption: (a) The period, and (b) the largest and (c) the smallest herbivore density, against the delay.
    choices: &against The paper gives no ends, so we show two kinds on 16 cells, and the well-mixed model, which coincides with zero flux. Measured over t from 1850 to 2000.
    share: x
    panels:
      - kind: measure
        show: H_period
        curves: &settings
          - {run: held_cycles, label: ends held}
          - {run: sealed_cycles, label: zero flux}
          - {run: mixed_cycles, label: well mixed}
      - {kind: measure, show: H_max, curves: *settings}
      - {kind: measure, show: H_min, curves: *settings, y: {range: [0, null]}}
  fig06:
    caption: The mean herbivore density against the delay.
    choices: *against
    height: 2.8
    panels:
      - {kind: measure, show: H_mean, curves: *settings}
  extra_zero_flux_fields:
    caption: The outbreaks of Fig. 2 with zero-flux ends, up close, when they have settled.
    panels:
      - {kind: field, run: sealed, show: H, at: &late_low {tau: 3.2, time: {from: 540}}}
      - {kind: field, run: sealed, show: H, at: &late_high {tau: 4.8, time: {from: 540}}}
  extra_zero_flux_means:
    caption: The spatial means of those outbreaks.
    share: y
    panels:
      - {kind: series, run: sealed, show: H, at: *late_low}
      - {kind: series, run: sealed, show: H, at: *late_high}
  extra_onset:
    caption: (a) Squared amplitude, (b) period and (c) mean of the uniform cycle near its birth, beside the tangents that the normal form predicts.
    panels:
      - kind: measure
        y: squared amplitude of $H$
        curves:
          - &simulated {run: onset, show: H_amplitude^2, label: simulated}
          - &tangent {kind: curve, show: H_squared_amplitude_slope*(tau - uniform_delay), over: {tau: [2.57, 2.79]}, label: normal form}
      - kind: measure
        y: period of $H$
        curves:
          - {<<: *simulated, show: H_period}
          - {<<: *tangent, show: onset_period + period_slope*(tau - uniform_delay)}
      - kind: measure
        y: mean of $H$
        curves:
          - {<<: *simulated, show: H_mean}
          - {<<: *tangent, show: H_eq + H_mean_slope*(tau - uniform_delay)}

quantities:
  H_eq: {equilibrium: H}
  uniform_delay: {onset: tau, label: critical delay of the uniform mode}
  mode_delay: {onset: tau, wavenumber: wavenumber, label: critical delay of wavenumber 1}
  rounded_delay: {onset: tau, wavenumber: wavenumber, about: *rounded}
  onset_period: {onset: tau, take: period}
  lyapunov: {onset: tau, take: lyapunov}
  period_slope: {onset: tau, take: period_slope}
  H_squared_amplitude_slope: {onset: tau, take: H_squared_amplitude_slope}
  H_mean_slope: {onset: tau, take: H_mean_slope}
  period_rise_held: &rise {run: held_cycles, measure: H_period, regime: periodic, take: least-rise}
  period_rise_sealed: {<<: *rise, run: sealed_cycles}
  period_rise_mixed: {<<: *rise, run: mixed_cycles}
  max_rise_held: {<<: *rise, measure: H_max}
  max_rise_sealed: {<<: *rise, measure: H_max, run: sealed_cycles}
  max_rise_mixed: {<<: *rise, measure: H_max, run: mixed_cycles}
  mean_rise_held: {<<: *rise, measure: H_mean}
  mean_rise_sealed: {<<: *rise, measure: H_mean, run: sealed_cycles}
  mean_rise_mixed: {<<: *rise, measure: H_mean, run: mixed_cycles}
  min_fall_held: &fall {run: held_cycles, measure: H_min, regime: periodic, take: least-fall}
  min_fall_sealed: {<<: *fall, run: sealed_cycles}
  min_fall_mixed: {<<: *fall, run: mixed_cycles}
  min_at_8_held: {run: held_cycles, measure: H_min, at: {tau: 8}}
  min_at_8_sealed: {run: sealed_cycles, measure: H_min, at: {tau: 8}}
  min_at_8_mixed: {run: mixed_cycles, measure: H_min, at: {tau: 8}}
  mean_at_4_mixed: {run: mixed_cycles, measure: H_mean, at: {tau: 4}}
  mean_at_8_mixed: {run: mixed_cycles, measure: H_mean, at: {tau: 8}}
  steady_spread_held: &steady {run: held_cycles, measure: H_mean, regime: steady, take: range}
  steady_spread_sealed: {<<: *steady, run: sealed_cycles}
  steady_spread_mixed: {<<: *steady, run: mixed_cycles}
  spread_below_held: &below {run: held_cycles, measure: H_mean, at: {tau: {to: 4.7412}}, regime: any, take: range}
  spread_below_sealed: {<<: *below, run: sealed_cycles}

from_python:
  analyse:
    [eq1, pole, rounded_pole, threshold_middle, threshold_end, eq1_middle, eq1_end,
     growth_held_low, growth_held_high, growth_sealed_low, growth_sealed_high,
     frequency_held_low, frequency_held_high, frequency_sealed_low, frequency_sealed_high,
     beta_held, beta_sealed, mu_held, mu_sealed, T_held, T_sealed]
  observe: [correlation, correlation_sealed]

evidence: [runs/held_cycles, runs/sealed_cycles]

claims:
  threshold:
    claim: Critical delay with diffusion
    where: Fig. 2
    printed: "4.7412"
    readings: {zero-flux or periodic ends: uniform_delay, ends held: mode_delay}
    shortcut:
      computed: rounded_delay
      by: taking wavenumber 1 alone, at the rounded equilibrium (60, 4)
      status: inferred
    headline: The printed critical delay is that of wavenumber 1 alone, at a rounded equilibrium ({rounded_delay}). Unless the ends are held, outbreaks begin at delay {uniform_delay}, whatever the diffusion.
  threshold_turns:
    claim: Herbivore diffusion up to which the threshold rises
    where: Fig. 1
    printed: "0.45"
    readings: {at the equilibrium: pole, "at the rounded one, which gives the printed threshold": rounded_pole}
    note: The threshold of wavenumber 1 has a pole there. With zero-flux ends the uniform mode comes first, at any diffusion.
  threshold_falls:
    claim: The threshold falls again at higher diffusion
    where: Fig. 1
    computed: threshold_end < threshold_middle
    shortcut:
      computed: eq1_end < eq1_middle
      by: taking the modulus of eq. 1 where its frequency is imaginary
      status: inferred
    note: Compares the threshold of wavenumber 1 at the end and in the middle of the axis.
  stable_at_low_delay:
    claim: The equilibrium is stable at delay 3.2
    where: Figs 2A, 3A
    readings: {ends held: growth_held_low < 0, zero flux: growth_sealed_low < 0}
    note: &root The real part of the leading root, on the interval from 0 to π.
  periodic_at_high_delay:
    claim: A lasting oscillation grows at delay 4.8
    where: Figs 2B, 3B
    readings: {ends held: growth_held_high > 0, zero flux: growth_sealed_high > 0}
    note: *root
    figure: fig03
  stable_cycles:
    claim: The cycles born at the threshold are stable
    where: Results
    readings:
      the uniform mode: lyapunov < 0
      wavenumber 1, ends held: beta_held < 0
      wavenumber 1, zero flux: beta_sealed < 0
    note: &form From the normal form, whose coefficients the paper does not print. With zero flux, wavenumber 1 is judged on its own, although the uniform mode is unstable by then.
    figure: extra_onset
  forward_bifurcation:
    claim: The cycles exist above the threshold
    where: Results
    readings:
      the uniform mode: H_squared_amplitude_slope > 0
      wavenumber 1, ends held: mu_held > 0
      wavenumber 1, zero flux: mu_sealed > 0
    note: *form
    figure: extra_onset
  period_coefficient:
    claim: The period of the cycles born at the threshold grows with the delay
    where: eq. 2
    readings:
      the uniform mode: period_slope > 0
      wavenumber 1, ends held: T_held > 0
      wavenumber 1, zero flux: T_sealed > 0
    note: *form
    figure: extra_onset
  minimum_zero:
    claim: Smallest herbivore density at delay 8
    where: Fig. 4
    printed: "0"
    readings: {ends held: min_at_8_held, zero flux: min_at_8_sealed}
    note: The minimum does fall with the delay, as the paper says.
    check: |
      import herbivory as hb
      run = hb.simulate("sun2015", parameters={"tau": 8}, time={"end": 1000, "discard": 900})
      print(float(run["H"].min()))
  opposite_phases:
    claim: Herbivores are scarce while defence is high
    where: Fig. 4
    readings: {ends held: correlation < 0, zero flux: correlation_sealed < 0}
    note: At delay 8.
  period_grows:
    claim: The period grows with the delay
    where: Fig. 5
    readings: {ends held: period_rise_held > 0, zero flux: period_rise_sealed > 0}
    note: &neighbours Between neighbouring delays that have settled on a cycle.
  maximum_grows:
    claim: The largest density grows with the delay
    where: Fig. 5
    readings: {ends held: max_rise_held > 0, zero flux: max_rise_sealed > 0}
    note: *neighbours
  minimum_falls:
    claim: The smallest density falls with the delay
    where: Fig. 5
    readings: {ends held: min_fall_held > 0, zero flux: min_fall_sealed > 0}
    note: *neighbours
  mean_grows:
    claim: The mean density grows with the delay
    where: Fig. 6
    readings: {ends held: mean_rise_held > 0, zero flux: mean_rise_sealed > 0}
    note: *neighbours
  mean_level_below:
    claim: The mean does not change below the threshold
    where: Fig. 6
    readings: {ends held: spread_below_held < 1e-4, zero flux: spread_below_sealed < 1e-4}
    note: Over all delays up to the printed threshold; the bound is ours.
  mean_needs_space:
    claim: Without space, the mean does not grow with the delay
    where: Fig. 6, Discussion
    computed: mean_rise_mixed < 1e-4
    finding: Well mixed, the mean is {mean_at_4_mixed} at delay 4 and {mean_at_8_mixed} at delay 8. From one delay to the next it rises by at least {mean_rise_mixed}.
    note: The bound on that rise is ours.
    headline: The mean density grows with the delay without space too, from {mean_at_4_mixed} at delay 4 to {mean_at_8_mixed} at delay 8.
    check: |
      import herbivory as hb
      cycles = hb.sweep("sun2015", vary={"tau": [4, 8]}, time={"end": 1000, "discard": 800})
      print(cycles["H_mean"].to_series())
