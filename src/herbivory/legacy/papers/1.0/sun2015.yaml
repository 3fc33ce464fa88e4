title: Delay and space
citation: Sun, Wang, Ren, Jin and Wu (2015), Scientific Reports 5:11246, doi:10.1038/srep11246

analysis:
  rounded: [60, 4]
  wavenumber: 1
  d2: {from: 0.01, to: 1, step: 0.0025}
  delays: [3.2, 4.8]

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
  fig02: &inferred
    caption: Herbivores in space and time at delays (a) 3.2 and (b) 4.8.
    choices: The paper gives no domain, ends, grid, history or end time. We infer the interval from 0 to π with both ends held at the equilibrium, where wavenumber 1 is the lowest mode. We use 48 cells, and noise of size 0.1 that is held for t < 0. The output starts at t = 1, when the noise has smoothed out.
    uses: [runs/held]
  fig03:
    <<: *inferred
    caption: The spatial mean of herbivores at delays (a) 3.2 and (b) 4.8. The second oscillation looks sustained, but decays very slowly.
  fig04:
    <<: *inferred
    caption: Spatial means of herbivores and defence at delay 8.
  fig05: &against
    caption: (a) The period, and (b) the largest and (c) the smallest herbivore density, against the delay.
    choices: The paper gives no ends, so we show two kinds on 16 cells, and the well-mixed model, which coincides with zero flux. Measured over t from 1850 to 2000.
    uses: [summaries/held_cycles, summaries/sealed_cycles, summaries/mixed_cycles]
  fig06:
    <<: *against
    caption: The mean herbivore density against the delay.
  extra_zero_flux_fields:
    caption: Fig. 2 again with zero-flux ends, where both delays break out.
    uses: [runs/sealed]
  extra_zero_flux_means:
    caption: Fig. 3 again with zero-flux ends.
    uses: [runs/sealed]
  extra_onset:
    caption: (a) Squared amplitude, (b) period and (c) mean of the uniform cycle near its birth, beside the tangents that the normal form predicts.
    uses: [analysis, summaries/onset]

evidence: [runs/held_cycles, summaries/held_cycles, summaries/sealed_cycles, summaries/mixed_cycles]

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
    headline: Wavenumber 1 alone, linearised at a rounded equilibrium, gives {rounded_delay}. Unless the ends are held, outbreaks begin at delay {uniform_delay}, whatever the diffusion.
  threshold_turns:
    claim: Herbivore diffusion up to which the threshold rises
    where: Fig. 1
    printed: "0.45"
    computed: pole
    note: The threshold of wavenumber 1 has a pole there.
  threshold_falls:
    claim: The threshold falls again at higher diffusion
    where: Fig. 1
    computed: threshold_end < threshold_middle
    shortcut:
      computed: eq1_end < eq1_middle
      by: taking the modulus of eq. 1 where its frequency is imaginary
      status: inferred
    note: The threshold of wavenumber 1 at the end and in the middle of the axis.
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
  stable_cycles:
    claim: The cycles born at the threshold are stable
    where: Results
    computed: lyapunov < 0
    note: The first Lyapunov coefficient of the uniform mode.
  forward_bifurcation:
    claim: The cycles exist above the threshold
    where: Results
    computed: H_squared_amplitude_slope > 0
    note: The growth of the squared amplitude of H per unit of delay, for the uniform mode.
  minimum_zero:
    claim: Smallest herbivore density at delay 8
    where: Fig. 4
    printed: "0"
    readings: {ends held: min_at_8_held, zero flux: min_at_8_sealed}
  opposite_phases:
    claim: Herbivores are scarce while defence is high
    where: Fig. 4
    computed: correlation < 0
    note: The correlation of their spatial means at delay 8, with the ends held.
  period_grows:
    claim: The period grows with the delay
    where: Fig. 5
    readings: {ends held: period_rise_held > 0, zero flux: period_rise_sealed > 0}
    note: &rise The least change between neighbouring delays that have settled on a cycle.
  maximum_grows:
    claim: The largest density grows with the delay
    where: Fig. 5
    readings: {ends held: max_rise_held > 0, zero flux: max_rise_sealed > 0}
    note: *rise
  minimum_falls:
    claim: The smallest density falls with the delay
    where: Fig. 5
    readings: {ends held: min_fall_held > 0, zero flux: min_fall_sealed > 0}
    note: *rise
  mean_grows:
    claim: The mean density grows with the delay
    where: Fig. 6
    readings: {ends held: mean_rise_held > 0, zero flux: mean_rise_sealed > 0}
    note: *rise
  mean_level_below:
    claim: The mean does not change below the threshold
    where: Fig. 6
    readings: {ends held: steady_spread_held < 1e-4, zero flux: steady_spread_sealed < 1e-4}
    note: Its range over the delays that settle at the equilibrium; the bound is ours.
  mean_needs_space:
    claim: Without space, the mean does not grow with the delay
    where: Fig. 6, Discussion
    computed: mean_rise_mixed < 1e-4
    note: The least rise between neighbouring delays, well mixed; the bound is ours.
