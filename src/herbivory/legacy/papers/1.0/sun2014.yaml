title: Delay and nonlinear diffusion
citation: Sun, Chakraborty, Liu, Jin, Anderson and Li (2014), Commun. Nonlinear Sci. Numer. Simul. 19:1507-1518
prescribed_grid: true

analysis:
  rounded: [60, 4]
  defence: {from: 30, to: 180, points: 151}
  wavenumbers: {from: 0, to: 3, points: 151}
  delays: {from: 2, to: 10, step: 0.25}
  chi: {from: 0, to: 0.2, points: 17}
  DI: {from: 0.01, to: 100, points: 13, scale: log}

runs:
  mixed:
    vary: {tau: [1, 4]}
    initial: {I: 70, H: 2}
    time: {end: 300, sample: 0.1}
  cycles:
    vary: {tau: {from: 1, to: 10, step: 0.25}}
    initial: {I: 70, H: 2}
    time: {end: 4000, discard: 3700, sample: 0.1}
  fields: &scheme  # the paper's own grid, start and method
    vary: {tau: [1, 2.5, 4, 10]}
    space: {length: 600, cells: 600, boundary: periodic}
    initial: {I: 60, H: 4 + 1e-7*(x - 300)}
    solver: {method: euler, step: 0.01}
    time: {end: 300, sample: 0.5}
  waves:
    <<: *scheme
    vary: {}
    parameters: {tau: 2.3}
    time: {end: 1000, discard: 950, sample: 0.25}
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

sensitive: [waves, wavelengths, wavelengths_late, wavelengths_noisy, diffusion, short_late, long_late, fine_late]

figures:
  fig01:
    caption: The quartic of eq. 2, whose real roots are the equilibrium levels of defence. Only the smaller root has a positive herbivore density.
  fig02:
    caption: The well-mixed model at delay 1, as (a) time series and (b) an orbit.
    choices: &history The paper gives no history. The start is held for t < 0.
    uses: [analysis, runs/mixed]
  fig03:
    caption: The well-mixed model at delay 4, as (a) time series and (b) an orbit.
    choices: *history
    uses: [analysis, runs/mixed]
  fig04:
    caption: The growth rate of each wavenumber without delay.
  fig05: &field
    caption: (a) Defence and (b) herbivores in space and time at delay 1, by the paper's Euler scheme. Nothing changes after the time shown.
    choices: The paper gives no history or end time. The start is held for t < 0, and the run ends at 300. The start is almost uniform, and so are the fields until then.
    uses: [runs/fields]
  fig06:
    <<: *field
    caption: (a) Defence and (b) herbivores in space and time at delay 4.
  fig07:
    <<: *field
    caption: (a) Defence and (b) herbivores in space and time at delay 10.
  fig08: &series
    caption: Spatial means of (a) defence and (b) herbivores just below the uniform threshold.
    choices: The captions of Figs 8 to 11 are lost in our copy. We took delays 2.5, 4, 10 and 1 from what the text says of them.
    uses: [runs/fields]
  fig09:
    <<: *series
    caption: Spatial means of (a) defence and (b) herbivores above the threshold.
  fig10:
    <<: *series
    caption: Spatial means of (a) defence and (b) herbivores far above the threshold.
  fig11:
    <<: *series
    caption: Spatial means of (a) defence and (b) herbivores well below the threshold.
  fig12:
    caption: The wavelength of the herbivore pattern against the delay.
    choices: The paper gives no method. We take the peak of the spatial power spectrum, averaged over t from 900 to 1000, with its scheme and start. This is a transient, and above delay 3 a faint one; the companion on wavelength shows other methods.
    uses: [runs/wavelengths]
  extra_cycles:
    caption: (a) Period, (b) amplitude and (c) mean of the well-mixed herbivore cycle against the delay.
    choices: Measured over t from 3700 to 4000.
    uses: [analysis, summaries/cycles]
  extra_wavelength:
    caption: The wavelength against the delay, by four methods.
    choices: The late window is t from 3900 to 4000. The noisy start adds noise of size 0.01 to the equilibrium. A wavelength of 2 is the shortest that the grid can carry, and 600 is the whole domain. The linear curve ends where the uniform mode is fastest.
    uses: [analysis, runs/wavelengths, runs/wavelengths_late, runs/wavelengths_noisy]
  extra_threshold:
    caption: (a) The critical delay of each wavenumber, and the least of these against (b) nonlinear diffusion and (c) the diffusion of defence.
  extra_waves:
    caption: (a) Defence and (b) herbivores at delay 2.3, below the printed threshold, with the paper's own scheme and start.
    choices: A quarter of the domain is shown. The detail depends on rounding.
    uses: [runs/waves]
  extra_diffusion:
    caption: Amplitude and mean of herbivores for 56 pairs of diffusion parameters, (a, b) below and (c, d) above the uniform threshold.
    choices: The paper mentions such a study, but not its values. We use 60 cells, a noisy start, and t from 950 to 1000.
    uses: [summaries/diffusion]
  extra_defence_diffusion:
    caption: Herbivores at delay 2.3 when defence diffuses too, as in the paper's eq. 3.
    choices: The paper gives no values. We use 100 cells and a noisy start.
    uses: [runs/moving_defence]

evidence:
  [runs/cycles, summaries/cycles, summaries/diffusion, runs/waves, runs/standard_early, runs/wavelengths,
   runs/wavelengths_late, runs/wavelengths_noisy, runs/short_early, runs/long_early, runs/fine_early,
   runs/short_late, runs/long_late, runs/fine_late]

claims:
  quartic_4: {claim: Coefficient of s^4 in the quartic, where: eq. 2, printed: "0.00175", computed: q4}
  quartic_3: {claim: Coefficient of s^3 in the quartic, where: eq. 2, printed: "-0.725", computed: q3}
  quartic_2: {claim: Coefficient of s^2 in the quartic, where: eq. 2, printed: "112.5", computed: q2}
  quartic_1: {claim: Coefficient of s in the quartic, where: eq. 2, printed: "-7843.75", computed: q1}
  quartic_0: {claim: Constant of the quartic, where: eq. 2, printed: "200000", computed: q0}
  real_roots: {claim: Number of real roots of the quartic, where: Fig. 1, printed: "2", computed: real_root_count}
  imaginary_roots:
    claim: The other two roots are pure imaginary
    where: Fig. 1
    computed: abs(complex_real_part) < 1e-6
    note: Compares the size of their real part with zero.
  saddle:
    claim: The state without herbivores is a saddle
    where: section 3
    computed: origin_growth > 0 and origin_decay < 0
  equilibrium_defence:
    claim: Defence at equilibrium
    where: section 3
    printed: "60"
    computed: I_eq
    shortcut: {computed: floor(I_eq), by: dropping the decimals, status: inferred}
  equilibrium_herbivores: {claim: Herbivore density at equilibrium, where: section 3, printed: "4", computed: H_eq}
  threshold:
    claim: Critical delay of the well-mixed model
    where: section 3
    printed: "2.54980875"
    computed: critical_delay
    shortcut: {computed: rounded_delay, by: "linearising at the rounded equilibrium (60, 4)", status: inferred}
  transversality:
    claim: The roots cross to the right at the critical delay
    where: appendix C
    computed: growth_past_threshold > 0
    note: The growth rate 0.01% past the critical delay.
  no_pattern_without_delay:
    claim: No pattern forms without delay
    where: Fig. 4
    computed: undelayed_growth < 0
    note: The largest growth rate over the wavenumbers of Fig. 4.
  steady_at_1:
    claim: The well-mixed model settles at delay 1
    where: Fig. 2
    computed: amplitude_at_1 < 1e-6
    note: The amplitude of H late in the run; the bound is ours.
  cycles_at_4:
    claim: The well-mixed model cycles at delay 4
    where: Fig. 3
    computed: amplitude_at_4 > 0.1
    note: The amplitude of H late in the run; the bound is ours.
  stable_in_space:
    claim: In space, the equilibrium is stable at every delay below the threshold
    where: section 3.1
    computed: spatial_delay > critical_delay*(1 - 1e-9)
    note: Compares the least critical delay of any wavenumber with that of the uniform mode.
    headline: The first wave, of length {2*pi/first_wavenumber}, turns unstable at delay {spatial_delay}. The uniform mode does so at {critical_delay}.
  no_outbreak_below:
    claim: The paper's own scheme gives no outbreak below the threshold
    where: section 3.1
    computed: wave_amplitude < 0.1
    sensitive: true
    note: The amplitude of H at delay 2.3, for t from 950 to 1000; the bound is ours.
  period_grows:
    claim: The period grows with the delay
    where: section 3.2
    computed: period_rise > 0
    note: The least rise between neighbouring delays, well mixed.
  amplitude_grows:
    claim: The amplitude grows with the delay
    where: section 3.2
    computed: amplitude_rise > 0
    note: The least rise between neighbouring delays, well mixed.
  anti_phase:
    claim: Defence and herbivores are in anti-phase
    where: section 3.2
    readings:
      negatively correlated: correlation < 0
      peaks half a period apart, within 0.05: defence_lag > 0.45 and defence_lag < 0.55
    note: Well mixed, at delay 4.
  defence_low:
    claim: Defence is low during outbreaks
    where: section 3.2
    computed: defence_in_outbreak < defence_mean
    note: Its mean while H is above average, and overall; well mixed, at delay 4.
  wavelength_peak:
    claim: Delay at which the wavelength peaks
    where: section 3.3, Fig. 12
    printed: about 3.5
    readings:
      at t 900 to 1000, over delays 0.5 apart: coarse_peak_of_wavelengths
      over the delays of our Fig. 12: peak_of_wavelengths
      at t 3900 to 4000: peak_of_wavelengths_late
      from a noisy start: peak_of_wavelengths_noisy
    sensitive: true
    note: The delay, up to 6, with the longest wavelength.
  diffusion_changes_density:
    claim: The diffusion parameters change the herbivore density
    where: section 4
    computed: density_spread > 0.01
    sensitive: true
    note: The relative spread of the highest density over 56 sets, at delay 4; the bound is ours.
  diffusion_keeps_outbreaks:
    claim: The diffusion parameters do not decide whether outbreaks occur
    where: section 4
    readings:
      at delay 4, all sets break out: least_amplitude_above > 0.1
      at delay 2.3, none does: largest_amplitude_below < 0.1
    sensitive: true
    note: The amplitude of H over 56 sets, whose delay the paper does not give; the bound is ours.
  short_domain:
    claim: 300 cells behave like 600
    where: section 3.1
    readings: {at t 200 to 300: short_early < 0.05, at t 3900 to 4000: short_late < 0.05}
    sensitive: true
    note: &alike The largest relative change in the mean, the standard deviation and, late, the mean wavelength of H, at delay 4; the bound is ours.
  long_domain:
    claim: 1000 cells behave like 600
    where: section 3.1
    readings: {at t 200 to 300: long_early < 0.05, at t 3900 to 4000: long_late < 0.05}
    sensitive: true
    note: *alike
  smaller_steps:
    claim: Halved steps in space and time give the same behaviour
    where: section 3.1
    readings: {at t 200 to 300: fine_early < 0.05, at t 3900 to 4000: fine_late < 0.05}
    sensitive: true
    note: *alike
