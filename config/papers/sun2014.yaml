title: Delay and nonlinear diffusion
citation: Sun, Chakraborty, Liu, Jin, Anderson and Li (2014), Commun. Nonlinear Sci. Numer. Simul. 19:1507-1518
summary: >-
  Grazing induces a defence in plants, but only after a delay, and herbivores move away from defended plants.
  The paper derives the delay at which the steady state gives way to outbreaks, and simulates them on a ring of 600 cells.
cover: extra_waves
model: sun2014
prescribed_grid: true

analysis:
  rounded: &rounded [60, 4]  # the equilibrium as printed
  defence: {from: 30, to: 180, points: 151}  # where the quartic is drawn
  wavenumbers: &wavenumbers {from: 0, to: 3, points: 151}
  delays: &delays {from: 2, to: 10, step: 0.25}
  chi: &chi {from: 0, to: 0.2, points: 17}
  DI: &DI {from: 0.01, to: 100, points: 13, scale: log}

runs:
  mixed:
    vary: {tau: [1, 4]}
    initial: {I: 70, H: 2}
    time: {end: 300, sample: 0.1}
  cycles:
    vary: {tau: {from: 1, to: 10, step: 0.25}}
    initial: {I: 70, H: 2}
    time: {end: 4000, discard: 3700, sample: 0.1}
  noisy:
    model:
      parameters: {alpha: 200, beta: 1, delta: 0.75, b: 5, theta: 3, r: 1, K: 10, m: 0.01, tau: 2, sigma: 0.05}
      definitions: {damage: H^theta/(b^theta + H^theta)}
      equations:
        I: (alpha - beta*I)*damage(t - tau) - delta*I
        H: r*H*(1 - H/K) - m*I*H
      noise: {H: sigma*H}
      labels: {H: herbivore density, tau: delay}
    vary: {tau: [1, 1.5, 2, 2.25, 2.5]}
    replicates: 16
    initial: {I: I_eq, H: H_eq}
    time: {end: 500, discard: 100, sample: 0.5}
  fields: &scheme  # the paper's own grid, start and method
    vary: {tau: [1, 2.5, 4, 10]}
    space: {length: 600, cells: 600, boundary: periodic}
    initial: {I: 60, H: 4 + 1e-7*(x - 300)}
    solver: {method: euler, step: 0.01}
    time: {end: 300, sample: 0.5}
  fields_late:
    <<: *scheme
    vary: {tau: [1, 4, 10]}
    time: {end: 300, discard: 240, sample: 1}
  waves:
    <<: *scheme
    vary: {}
    parameters: {tau: 2.3}
    time: {end: 1000, discard: 950, sample: 0.25}
  plane:
    parameters: {tau: 2.3}
    space: {length: [48, 48], cells: 48, boundary: periodic, prescribed: true}
    initial: {I: I_eq, H: H_eq + 0.1*noise}
    time: {end: 600, discard: 582, sample: 0.5}
  wavelengths:
    <<: *scheme
    vary: {tau: [2.6, 2.8, 3, 3.1, 3.25, 3.5, 3.75, 4, 4.5, 5, 5.5, 6, 7, 8, 10]}
    time: {end: 1000, discard: 900, sample: 1}
  wavelengths_late:
    <<: *scheme
    vary: &fewer {tau: [2.6, 3, 3.25, 3.5, 4, 5, 6]}
    time: &late {end: 4000, discard: 3900, sample: 1}
  wavelengths_noisy:
    <<: *scheme
    vary: *fewer
    initial: &noisy {I: I_eq, H: H_eq + 0.01*noise}
    time: {end: 1000, discard: 900, sample: 1}
  diffusion:
    <<: *scheme
    vary:
      tau: [2.3, 4]
      D0: [0.01, 0.03, 0.1, 0.3, 1, 3, 10]
      chi: [0, 0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.3]
    space: {length: 60, cells: 60, boundary: periodic}
    initial: *noisy
    time: {end: 1000, discard: 950, sample: 0.4}
  moving_defence:
    <<: *scheme
    parameters: {tau: 2.3}
    vary: {DI: [0, 0.1, 1, 10]}
    space: {length: 100, cells: 100, boundary: periodic}
    initial: *noisy
    time: {end: 1000, discard: 950, sample: 0.25}
  standard_early: &standard
    <<: *scheme
    vary: {}
    parameters: {tau: 4}
    time: {end: 300, discard: 200, sample: 1}
  short_early: &short
    <<: *standard
    space: {length: 300, cells: 300, boundary: periodic}
    initial: {I: 60, H: 4 + 1e-7*(x - 150)}
  long_early: &long
    <<: *short
    space: {length: 1000, cells: 1000, boundary: periodic}
    initial: {I: 60, H: 4 + 1e-7*(x - 500)}
  fine_early: &fine
    <<: *short
    space: {length: 600, cells: 1200, boundary: periodic}
    initial: {I: 60, H: 4 + 1e-7*(x - 300)}
    solver: {method: euler, step: 0.005}
  short_late: {<<: *short, time: *late}
  long_late: {<<: *long, time: *late}
  fine_late: {<<: *fine, time: *late}

sensitive: [plane, waves, wavelengths, wavelengths_late, wavelengths_noisy, diffusion, short_late, long_late, fine_late]

figures:
  fig01:
    caption: The quartic of eq. 2, whose real roots are the equilibrium levels of defence. Only the smaller root has a positive herbivore density.
    panels:
      - {kind: curve, show: Q, y: equilibrium polynomial $Q$, marks: [{y: 0}, {x: real_roots, y: 0, numbered: true}]}
  fig02:
    caption: The well-mixed model at delay 1, as (a) time series and (b) an orbit.
    choices: &history The paper gives no history. The start is held for t < 0.
    panels:
      - {kind: series, run: mixed, at: {tau: 1}, y: {range: [0, null]}, curves: &both [{show: I}, {show: H, dashes: solid}]}
      - {kind: orbit, run: mixed, at: {tau: 1}}
  fig03:
    caption: The well-mixed model at delay 4, as (a) time series and (b) an orbit.
    choices: *history
    panels:
      - {kind: series, run: mixed, at: {tau: 4}, y: {range: [0, null]}, curves: *both}
      - {kind: orbit, run: mixed, at: {tau: 4}}
  fig04:
    caption: The growth rate of each wavenumber without delay.
    panels:
      - {kind: curve, show: growth, marks: [{y: 0}]}
  fig05:
    caption: (a) Defence and (b) herbivores in space and time at delay 1, by the paper's Euler scheme. Nothing changes after the time shown.
    choices: &end The paper gives no history or end time. The start is held for t < 0, and the run ends at 300. The start is almost uniform, and so are the fields until then.
    panels:
      - {kind: field, run: fields, show: I, at: {tau: 1, time: {to: 50}}}
      - {kind: field, run: fields, show: H, at: {tau: 1, time: {to: 50}}}
  fig06:
    caption: (a) Defence and (b) herbivores in space and time at delay 4.
    choices: *end
    panels:
      - {kind: field, run: fields, show: I, at: {tau: 4}}
      - {kind: field, run: fields, show: H, at: {tau: 4}}
  fig07:
    caption: (a) Defence and (b) herbivores in space and time at delay 10.
    choices: *end
    panels:
      - {kind: field, run: fields, show: I, at: {tau: 10}}
      - {kind: field, run: fields, show: H, at: {tau: 10}}
  fig08: &series
    caption: Spatial means of (a) defence and (b) herbivores just below the uniform threshold.
    choices: The captions of Figs 8 to 11 are lost in our copy. We took delays 2.5, 4, 10 and 1 from what the text says of them.
    columns: 1
    height: 1.6
    share: x
    panels:
      - {kind: series, run: fields, show: I, at: {tau: 2.5}}
      - {kind: series, run: fields, show: H, at: {tau: 2.5}, colour: red}
  fig09:
    <<: *series
    caption: Spatial means of (a) defence and (b) herbivores above the threshold.
    panels:
      - {kind: series, run: fields, show: I, at: {tau: 4}}
      - {kind: series, run: fields, show: H, at: {tau: 4}, colour: red}
  fig10:
    <<: *series
    caption: Spatial means of (a) defence and (b) herbivores far above the threshold.
    panels:
      - {kind: series, run: fields, show: I, at: {tau: 10}}
      - {kind: series, run: fields, show: H, at: {tau: 10}, colour: red}
  fig11:
    <<: *series
    caption: Spatial means of (a) defence and (b) herbivores well below the threshold.
    panels:
      - {kind: series, run: fields, show: I, at: {tau: 1}}
      - {kind: series, run: fields, show: H, at: {tau: 1}, colour: red}
  fig12:
    caption: The wavelength of the herbivore pattern against the delay.
    choices: The paper gives no method. We take the peak of the spatial power spectrum, averaged over t from 900 to 1000, with its scheme and start. This is a transient, and above delay 3 a faint one; the companion on wavelength shows other methods.
    uses: [runs/wavelengths]
  extra_cycles:
    caption: (a) Period, (b) amplitude and (c) mean of the well-mixed herbivore cycle against the delay. The lines in (a) and (b) are from continuation.
    choices: Measured over t from 3700 to 4000.
    share: x
    panels:
      - &cycle {kind: branches, run: cycles, near: {H: 4}, show: period, marks: [{x: critical_delay, label: critical delay}]}
      - {<<: *cycle, show: H_amplitude}
      - {kind: measure, run: cycles, show: H_mean, colour: red, marks: [{x: critical_delay, label: critical delay}]}
  extra_noise:
    caption: Our own question. Noise in the herbivores' growth sustains cycles below the threshold. (a) One run, and (b) the standard deviation and (c) the period at the peak of the spectrum against the delay.
    choices: The model is well mixed, with Ito noise of 0.05 H, and starts at its equilibrium.
    panels:
      - {kind: series, run: noisy, show: H, at: {tau: 2.25, replicate: 0, time: {to: 220}}, title: '$\tau$ = 2.25'}
      - &noise {kind: measure, run: noisy, show: sqrt(H_variance), y: standard deviation of $H$, marks: [{x: critical_delay, label: critical delay}]}
      - {<<: *noise, show: H_spectral_period, y: spectral period of $H$}
  extra_plane:
    caption: Our own question. The herbivores in the plane, at the delay 2.3, where the well-mixed model is stable.
    choices: The edges are joined, the cells have the paper's side of 1, and the start is the equilibrium with noise of size 0.1.
    share: [y, z]
    height: 2.4
    panels:
      - &plane {kind: field, run: plane, show: H, at: {time: 594}}
      - {<<: *plane, at: {time: 597}}
      - {<<: *plane, at: {time: 600}}
  extra_wavelength:
    caption: The wavelength against the delay, by four methods.
    choices: The late window is t from 3900 to 4000. The noisy start adds noise of size 0.01 to the equilibrium. A wavelength of 2 is the shortest that the grid can carry, and 600 is the whole domain. The linear curve ends where the uniform mode is fastest.
    uses: [analysis, runs/wavelengths, runs/wavelengths_late, runs/wavelengths_noisy]
  extra_threshold:
    caption: (a) The critical delay of each wavenumber, and the least of these against (b) nonlinear diffusion and (c) the diffusion of defence.
    share: y
    panels:
      - kind: curve
        show: threshold
        marks:
          - &uniform {y: critical_delay, label: critical delay of the uniform mode}
          - {x: first_wavenumber, y: spatial_delay, label: first to turn unstable}
      - {kind: curve, show: threshold_by_chi, marks: [*uniform]}
      - {kind: curve, show: threshold_by_DI, marks: [*uniform]}
  extra_waves:
    caption: (a) Defence and (b) herbivores at delay 2.3, below the printed threshold, with the paper's own scheme and start.
    choices: A quarter of the domain is shown. The detail depends on rounding.
    panels:
      - {kind: field, run: waves, show: I, at: {x: {to: 150}}}
      - {kind: field, run: waves, show: H, at: {x: {to: 150}}}
  extra_diffusion:
    caption: Amplitude and mean of herbivores for 56 pairs of diffusion parameters, (a, b) below and (c, d) above the uniform threshold.
    choices: The paper mentions such a study, but not its values. We use 60 cells, a noisy start, and t from 950 to 1000.
    panels:
      - {kind: map, run: diffusion, show: H_amplitude, at: {tau: 2.3}}
      - {kind: map, run: diffusion, show: H_mean, at: {tau: 2.3}}
      - {kind: map, run: diffusion, show: H_amplitude, at: {tau: 4}}
      - {kind: map, run: diffusion, show: H_mean, at: {tau: 4}}
  extra_defence_diffusion:
    caption: Herbivores at delay 2.3 when defence diffuses too, as in the paper's eq. 3.
    choices: The paper gives no values. We use 100 cells and a noisy start.
    columns: 4
    height: 2.4
    share: [y, z]
    panels:
      - {kind: field, run: moving_defence, show: H, at: {DI: 0}}
      - {kind: field, run: moving_defence, show: H, at: {DI: 0.1}}
      - {kind: field, run: moving_defence, show: H, at: {DI: 1}}
      - {kind: field, run: moving_defence, show: H, at: {DI: 10}}

quantities:
  I_eq: {equilibrium: I}
  H_eq: {equilibrium: H}
  growth: {root: real, parameters: {tau: 0}, wavenumber: k, over: {k: *wavenumbers}}
  undelayed_growth: {root: real, parameters: {tau: 0}, wavenumber: &any {from: 0, to: 3, points: 11}, label: largest growth rate without delay}
  critical_delay: {onset: tau, label: critical delay of the uniform mode}
  frequency: {onset: tau, take: frequency}
  rounded_delay: {onset: tau, about: *rounded}
  growth_past_threshold: {root: real, parameters: {tau: 1.0001*critical_delay}, label: growth rate 0.01% past the critical delay}
  threshold: {onset: tau, wavenumber: k, over: {k: *wavenumbers}, label: critical delay}
  first_wavenumber: {onset: tau, wavenumber: *any, take: wavenumber}
  spatial_delay: {onset: tau, wavenumber: *any, label: least critical delay of any wavenumber}
  short_wave_delay: {onset: tau, wavenumber: 1000, label: critical delay of very short waves}
  threshold_by_chi: {onset: tau, wavenumber: *any, over: {chi: *chi}, label: least critical delay}
  threshold_by_DI: {onset: tau, wavenumber: *any, over: {DI: *DI}, label: least critical delay}
  fastest_wavelength: {root: wavelength, wavenumber: *any, over: {tau: *delays}, label: wavelength}
  amplitude_at_1: {run: cycles, measure: H_amplitude, at: {tau: 1}}
  amplitude_at_4: {run: cycles, measure: H_amplitude, at: {tau: 4}}
  period_rise: {run: cycles, measure: H_period, regime: periodic, take: least-rise}
  amplitude_rise: {run: cycles, measure: H_amplitude, regime: periodic, take: least-rise}
  defence_lag: {run: cycles, measure: 1 - H_phase_lag, at: {tau: 4}, label: share of a period by which defence follows herbivores}
  defence_mean: {run: cycles, show: I, at: {tau: 4}, take: mean, label: mean defence}
  late_range_at_1: {run: fields_late, show: H, at: {tau: 1}, take: range}
  late_period_at_4: {run: fields_late, measure: H_period, at: {tau: 4}}
  late_range_at_4: {run: fields_late, show: H, at: {tau: 4}, take: range, label: range of H at delay 4}
  late_range_at_10: {run: fields_late, show: H, at: {tau: 10}, take: range, label: range of H at delay 10}
  later_range_at_4: {run: wavelengths, show: H, at: {tau: 4}, take: range, label: range of H at delay 4}
  later_range_at_10: {run: wavelengths, show: H, at: {tau: 10}, take: range, label: range of H at delay 10}
  wave_range: {run: waves, show: H, take: range}
  wave_amplitude: wave_range/2
  least_amplitude_above: {run: diffusion, measure: H_amplitude, at: {tau: 4}, regime: any, take: min}
  largest_amplitude_below: {run: diffusion, measure: H_amplitude, at: {tau: 2.3}, regime: any, take: max}
  peak_range: {run: diffusion, measure: H_max, at: {tau: 4}, regime: any, take: range}
  peak_mean: {run: diffusion, measure: H_max, at: {tau: 4}, regime: any, take: mean}
  density_spread: peak_range/peak_mean

from_python:
  analyse: [rounded_rate, origin_growth, origin_decay, q0, q1, q2, q3, q4, Q, real_roots, real_root_count, complex_real_part]
  observe:
    [correlation, defence_in_outbreak, peak_of_wavelengths, peak_of_wavelengths_late, peak_of_wavelengths_noisy,
     coarse_peak_of_wavelengths, coarse_peak_of_wavelengths_late, coarse_peak_of_wavelengths_noisy,
     short_early, long_early, fine_early, short_late, long_late, fine_late]

evidence:
  [runs/cycles, summaries/cycles, runs/standard_early, runs/wavelengths, runs/wavelengths_late, runs/wavelengths_noisy,
   runs/short_early, runs/long_early, runs/fine_early, runs/short_late, runs/long_late, runs/fine_late]

claims:
  quartic_4: {claim: Coefficient of s⁴ in the quartic, where: eq. 2, printed: "0.00175", computed: q4, figure: fig01}
  quartic_3: {claim: Coefficient of s³ in the quartic, where: eq. 2, printed: "-0.725", computed: q3, figure: fig01}
  quartic_2: {claim: Coefficient of s² in the quartic, where: eq. 2, printed: "112.5", computed: q2, figure: fig01}
  quartic_1: {claim: Coefficient of s in the quartic, where: eq. 2, printed: "-7843.75", computed: q1, figure: fig01}
  quartic_0: {claim: Constant of the quartic, where: eq. 2, printed: "200000", computed: q0, figure: fig01}
  real_roots: {claim: Number of real roots of the quartic, where: Fig. 1, printed: "2", computed: real_root_count}
  imaginary_roots:
    claim: The other two roots are pure imaginary
    where: Fig. 1
    computed: abs(complex_real_part) < 1e-6
    finding: They are complex, with a real part of {complex_real_part}.
    note: Nothing else in the paper rests on this.
    check: |
      import numpy as np
      print(np.roots([0.00175, -0.725, 112.5, -7843.75, 200000]))
  saddle:
    claim: The state without herbivores is a saddle
    where: section 3
    computed: origin_growth > 0 and origin_decay < 0
    finding: Its roots are {origin_growth} and {origin_decay}.
    figure: fig02
  equilibrium_defence:
    claim: Defence at equilibrium
    where: section 3
    printed: "60"
    computed: I_eq
    shortcut: {computed: floor(I_eq), by: dropping the decimals, status: inferred}
    figure: fig02
  equilibrium_herbivores: {claim: Herbivore density at equilibrium, where: section 3, printed: "4", computed: H_eq, figure: fig02}
  threshold:
    claim: Critical delay of the well-mixed model
    where: section 3
    printed: "2.54980875"
    computed: critical_delay
    shortcut: {computed: rounded_delay, by: "linearising at the rounded equilibrium (60, 4)", status: inferred}
    figure: extra_cycles
  transversality:
    claim: The roots cross to the right at the critical delay
    where: appendix C
    computed: growth_past_threshold > 0
    figure: extra_cycles
  no_pattern_without_delay:
    claim: No pattern forms without delay
    where: Fig. 4
    computed: undelayed_growth < 0
    note: Over the wavenumbers of Fig. 4.
  steady_at_1:
    claim: The well-mixed model settles at delay 1
    where: Fig. 2
    computed: amplitude_at_1 < 1e-6
    note: &bound Measured late in the run; the bound is ours.
  cycles_at_4:
    claim: The well-mixed model cycles at delay 4
    where: Fig. 3
    computed: amplitude_at_4 > 0.1
    note: *bound
  field_settles:
    claim: In space, the solution settles to a constant at delay 1
    where: section 3.1, Fig. 5
    computed: late_range_at_1 < 1e-6
    note: Over all cells, for t from 240 to 300; the bound is ours.
  field_cycles:
    claim: In space, the solution is periodic at delay 4
    where: section 3.1, Fig. 6
    computed: late_period_at_4 > 0
    finding: It repeats with a period of {late_period_at_4}.
    note: For t from 240 to 300.
  field_swings_more:
    claim: The oscillation is larger at delay 10 than at delay 4
    where: section 3.1, Fig. 7
    readings:
      at t 240 to 300: late_range_at_10 > late_range_at_4
      at t 900 to 1000: later_range_at_10 > later_range_at_4
    sensitive: true
  stable_in_space:
    claim: In space, the equilibrium is stable at every delay below the threshold
    where: abstract
    computed: spatial_delay > critical_delay*(1 - 1e-9)
    finding: Waves begin to grow at delay {spatial_delay}, and the uniform mode at {critical_delay}. At delay 2.3 the paper's own scheme and start give waves of amplitude {wave_amplitude} by t = 1000.
    note: Compares the least critical delay of any wavenumber with that of the uniform mode. The paper's outlook leaves travelling waves as an open question.
    headline: Waves grow between the delays {spatial_delay} and {critical_delay}, where the well-mixed model is still stable. The first has a length of {2*pi/first_wavenumber}.
    figure: extra_threshold
    check: |
      import herbivory as hb
      for k in (0, 0.53):
          print(k, hb.critical_delay("sun2014", wavenumber=k))
  period_grows:
    claim: The period grows with the delay
    where: section 3.2
    computed: period_rise > 0
    note: &neighbours Between neighbouring delays, well mixed.
    figure: extra_cycles
  amplitude_grows:
    claim: The amplitude grows with the delay
    where: section 3.2
    computed: amplitude_rise > 0
    note: *neighbours
    figure: extra_cycles
  anti_phase:
    claim: Defence and herbivores are in anti-phase
    where: section 3.2
    readings:
      negatively correlated: correlation < 0
      peaks half a period apart, within 0.05: defence_lag > 0.45 and defence_lag < 0.55
    note: &mixed Well mixed, at delay 4.
    figure: fig09
  defence_low:
    claim: Defence is low during outbreaks
    where: section 3.2
    computed: defence_in_outbreak < defence_mean
    note: *mixed
    figure: fig09
  wavelength_peak:
    claim: Delay at which the wavelength peaks
    where: section 3.3, Fig. 12
    printed: about 3.5
    readings:
      at t 900 to 1000, over delays 0.5 apart: coarse_peak_of_wavelengths
      over the delays of our Fig. 12: peak_of_wavelengths
      at t 3900 to 4000: peak_of_wavelengths_late
      from a noisy start: peak_of_wavelengths_noisy
    chosen: how and when the wavelength is measured
    sensitive: true
    note: The delay, up to 6, with the longest wavelength.
  diffusion_changes_density:
    claim: The diffusion parameters change the herbivore density
    where: section 4
    computed: density_spread > 0.01
    finding: The highest density differs between them by {100*density_spread}% of its mean.
    sensitive: true
    note: Over 56 sets, at delay 4; the bound of 1% is ours.
    figure: extra_diffusion
  diffusion_keeps_outbreaks:
    claim: The diffusion parameters do not decide whether outbreaks occur
    where: section 4
    readings:
      at delay 4, all sets break out: least_amplitude_above > 0.1
      at delay 2.3, none does: largest_amplitude_below < 0.1
    chosen: the sets, and their delay
    sensitive: true
    note: Over 56 sets; the bound is ours.
    figure: extra_diffusion
  short_domain:
    claim: 300 cells behave like 600
    where: section 3.1
    readings: {at t 200 to 300: short_early < 0.05, at t 3900 to 4000: short_late < 0.05}
    sensitive: true
    note: &alike Compares the mean, the standard deviation and, late, the mean wavelength of H, at delay 4; the bound is ours.
    figure: fig06
  long_domain:
    claim: 1000 cells behave like 600
    where: section 3.1
    readings: {at t 200 to 300: long_early < 0.05, at t 3900 to 4000: long_late < 0.05}
    sensitive: true
    note: *alike
    figure: fig06
  smaller_steps:
    claim: Halved steps in space and time give the same behaviour
    where: section 3.1
    readings: {at t 200 to 300: fine_early < 0.05, at t 3900 to 4000: fine_late < 0.05}
    sensitive: true
    note: *alike
    figure: fig06
