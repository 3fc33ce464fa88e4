title: Aggregation and taxis
citation: Lewis (1994), Theoretical Population Biology 45:277-312

analysis:
  b: 1.5
  l1: 1
  l2: sqrt(2)
  randomness: 0.25
  null_clines: {gamma: 1, delta: 2, mu: 1, s: 1, h: 2, phi: 0.5}
  cases:
    critical: {}
    case1: &case1 {r: 0.09, alpha: 13.325}
    case2: &case2 {r: 0.11, alpha: 12.325}
    case3: &case3 {r: 0.09, alpha: 12.825}
  squared_wavenumbers: {from: 0, to: 70, step: 0.1}
  probe: 5
  counterexample: {gamma: 1, delta: 2, mu: 4.5, s: 0.5, h: 0, phi: 4, omega: 0.01, r: 0.67, alpha: 0}

runs:
  # The domain holds two stationary wavelengths, so mode n is cos(n*x*sqrt(11.25)/4).
  case1: &mixture
    parameters: *case1
    space: {length: 4*pi/sqrt(11.25), cells: 256, boundary: zero-flux}
    initial:  # the sum of modes 1 to 12, in closed form
      u: u_eq + 1e-3*(sin(12.5*x*sqrt(11.25)/4)/sin(x*sqrt(11.25)/8) - 1)/2
      v: v_eq
    time: {end: 52, discard: 50, sample: 0.005}
  case2:
    <<: *mixture
    parameters: *case2
    time: {end: 60, sample: 0.05}
  case3:
    <<: *mixture
    parameters: *case3
    initial:
      u: u_eq + 1e-2*cos(2*x*sqrt(11.25)) + 6e-4*cos(x*sqrt(11.25))
      v: v_eq
    time: {end: 90, discard: 75, sample: 0.02}
  longer:
    parameters: *case3
    space: {length: 5, cells: 200, boundary: zero-flux}
    initial:
      u: u_eq + 1e-3*(sin(12.5*pi*x/5)/sin(pi*x/10) - 1)/2
      v: v_eq
    time: {end: 150, discard: 148, sample: 0.01}

figures:
  fig01:
    caption: The feedbacks between plant quality and herbivores. Herbivory can also weaken the plant's limit on its own growth.
    choices: Drawn from section 3.2. The four solid signs are those of the model's derivatives at the steady state.
  fig02:
    caption: (a) Three aggregation kernels with the same second moment, and (b) their Fourier transforms.
  fig03:
    caption: Null clines and steady states of the well-mixed model.
    choices: The paper gives no parameters. We take γ 1, δ 2, μ 1, s 1, h 2 and φ 0.5, since a hump needs hμ > φ.
  fig04:
    caption: The dispersion relation at the doubly critical point, where a stationary and an oscillating mode both touch zero.
  fig05:
    caption: The dispersion relation in case 1 (r 0.09, α 13.325).
  fig06:
    caption: The dispersion relation in case 2 (r 0.11, α 12.325).
  fig07:
    caption: The dispersion relation in case 3 (r 0.09, α 12.825).
  fig08:
    caption: Contours of herbivore density in case 1, a standing wave. Densities above 1 are shaded, and those below are dotted.
    choices: &domain The paper gives no domain, grid or start. We take two stationary wavelengths (length 3.7466) on 256 cells, and add 0.001 of each of the first 12 cosine modes to u.
    uses: [runs/case1]
  fig09:
    caption: Contours of herbivore density in case 2, where a stationary pattern grows.
    choices: *domain
    uses: [runs/case2]
  fig10:
    caption: Contours of herbivore density in case 3, where the stationary pattern takes over from the wave.
    choices: The domain is that of Fig. 8. The start, 0.01 of mode 8 and 0.0006 of mode 4, is tuned so that the takeover falls in the printed window.
    uses: [runs/case3]
  fig11:
    caption: The growth rate under aggregation alone, for the three kernels and for the fourth-order truncation.
  extra_waves_without_taxis:
    caption: A dispersion relation with no taxis at all, in which an oscillating mode grows.
    choices: Our parameters, γ 1, δ 2, μ 4.5, s 0.5, h 0, φ 4, ω 0.01, r 0.67 and α 0, have the signs that the paper requires.
  extra_longer_domain:
    caption: Case 3 on a domain of length 5, late in the run.
    choices: 200 cells, and the start of Fig. 8.
    uses: [runs/longer]

evidence: [runs/case1, runs/case2, runs/case3, runs/longer]

claims:
  second_moments:
    claim: The three kernels have the same second moment, 1/6
    where: Fig. 2
    computed: abs(gaussian_w2 - 1/6) + abs(box_w2 - 1/6) + abs(tent_w2 - 1/6) < 1e-9
  gaussian_moment:
    claim: Formula for the Gaussian kernel's moments
    where: eq. 21
    formula: (1/(2*b*4))^2
    computed: gaussian_w4
    damaged: true
    note: &fourth Tested at the fourth moment, against quadrature.
  box_moment:
    claim: Formula for the box kernel's moments
    where: eq. 22
    formula: l1^4/120
    computed: box_w4
    note: *fourth
  tent_moment:
    claim: Formula for the tent kernel's moments
    where: eq. 23
    formula: 2*l2^4/720
    computed: tent_w4
    note: *fourth
  steady_formula:
    claim: Formula for the steady herbivore density
    where: eq. 30
    formula: (gamma*mu + s)/(gamma*h*phi*u0 + s*delta + gamma*(phi - h*mu))
    computed: u0
  steady_herbivores: {claim: Steady herbivore density, where: section 5, printed: "1.0", computed: u0}
  steady_quality: {claim: Steady plant quality, where: section 5, printed: "0.842", computed: v0}
  f_u: {claim: Derivative f_u at the steady state, where: section 5, printed: "-1.25", computed: fu}
  f_v: {claim: Derivative f_v at the steady state, where: section 5, printed: "0.297", computed: fv}
  g_u: {claim: Derivative g_u at the steady state, where: section 5, printed: "-1.0", computed: gu}
  g_v: {claim: Derivative g_v at the steady state, where: section 5, printed: "-19.0", computed: gv}
  coefficient_b:
    claim: Formula for B in the dispersion relation
    where: eq. 38
    formula: omega*u0*probe^2 + (r - u0)*probe - fu - gv
    computed: B_at_probe
    note: &probe Tested at k² = 5.
  coefficient_c:
    claim: Formula for C in the dispersion relation
    where: eq. 39
    formula: -gv*omega*u0*probe^2 - (gv*(r - u0)*probe + gu*alpha*u0)*probe + fu*gv - gu*fv
    computed: C_at_probe
    damaged: true
    note: Tested at k² = 5. Our copy has a second k² inside the bracket.
  hopf_wavenumber_formula:
    claim: Formula for the critical k² of the wave
    where: eq. 45
    formula: (u0 - r)/(2*omega*u0)
    computed: k2_H
  hopf_condition:
    claim: Condition for the onset of waves
    where: eq. 46
    formula: u0 - sqrt(-omega*u0*(fu + gv))
    computed: r_critical
    damaged: true
    note: Solved for r. The second term needs a factor 4.
  real_wavenumber_formula:
    claim: Formula for the critical k² of the stationary pattern
    where: eq. 47
    formula: (u0 - r)/(2*omega*u0) - alpha*gu/(2*gv*omega)
    computed: k2_R
  real_condition:
    claim: Condition for the onset of stationary patterns
    where: eq. 48
    formula: (sqrt(-4*omega*gv*u0*(fu*gv - gu*fv)) - gv*(r_critical - u0))/(gu*u0)
    computed: alpha_critical
    note: Solved for α at the critical r.
  wavenumber_ratio:
    claim: Formula for the ratio of the critical wavenumbers
    where: eq. 49
    formula: (fu*gv - gu*fv)/(gv*(fu + gv))
    computed: critical_ratio
  critical_motion: {claim: Random motion r at the doubly critical point, where: eq. 51, printed: "0.1", computed: r_critical}
  critical_taxis:
    claim: Taxis α at the doubly critical point
    where: eq. 51
    printed: "12.825"
    computed: alpha_critical
    shortcut:
      computed: 19*0.9 - sqrt(4*omega*19*(1.25*19 + 0.297))
      by: putting the rounded steady state and derivatives into eq. 48
      status: inferred
  hopf_wavenumber: {claim: Critical k² of the wave, where: section 5, printed: "45.0", computed: k2_H}
  real_wavenumber: {claim: Critical k² of the stationary pattern, where: section 5, printed: "11.25", computed: k2_R}
  hopf_wavelength: {claim: Wavelength of the wave, where: section 5, printed: "0.94", computed: 2*pi/sqrt(k2_H)}
  real_wavelength: {claim: Wavelength of the stationary pattern, where: section 5, printed: "1.87", computed: 2*pi/sqrt(k2_R)}
  case1_linear:
    claim: In case 1 only oscillating modes grow
    where: Fig. 5
    computed: wave_growth_case1 > 0 and stationary_growth_case1 < 0
    note: &fastest The fastest growth of an oscillating and of a stationary mode.
  case2_linear:
    claim: In case 2 only stationary modes grow
    where: Fig. 6
    computed: wave_growth_case2 < 0 and stationary_growth_case2 > 0
    note: *fastest
  case3_linear:
    claim: In case 3 both kinds grow
    where: Fig. 7
    computed: wave_growth_case3 > 0 and stationary_growth_case3 > 0
    note: *fastest
  case1_wave:
    claim: Case 1 gives a wave
    where: Fig. 8
    computed: moving_case1 > 0.5 and range_case1 > 0.01
    note: &moving The share of the pattern's variance that is change in time, over the last unit of time, and the range of u; the bounds are ours.
  case2_stationary:
    claim: Case 2 gives a stationary pattern
    where: Fig. 9
    computed: moving_case2 < 0.1 and range_case2 > 0.01
    note: *moving
  bounded:
    claim: Growth stays bounded in all three cases
    where: section 5.1
    computed: max(highest_case1, max(highest_case2, highest_case3)) < 10*u0
    note: The highest density in Figs 8 to 10; the bound is ours.
  stationary_wins:
    claim: In case 3 the stationary pattern wins
    where: section 5.1, Fig. 10
    readings: {length 3.7466: moving_case3 < 0.1, length 5: moving_longer < 0.1}
    note: The share of the pattern's variance that is change in time, at t 90 and 150; the bound is ours.
  taxis_shortens:
    claim: Taxis shortens the stationary wavelength
    where: section 6, conclusion 3
    computed: 2*pi/sqrt(k2_R) < 2*pi/sqrt(k2_R_without_taxis)
    note: The wavelength of eq. 47 with the paper's taxis and with none.
    headline: The stationary wavelength is {2*pi/sqrt(k2_R_without_taxis)} without taxis, and {2*pi/sqrt(k2_R)} with it.
  no_waves_here:
    claim: With the paper's other parameters, no wave grows without taxis
    where: section 6, conclusion 3
    computed: wave_growth_no_taxis < 0
    note: The fastest growth of an oscillating mode; minus infinite if no mode oscillates.
  no_waves_anywhere:
    claim: No wave can grow without taxis, whatever the parameters
    where: section 6, conclusion 3
    computed: wave_growth_counterexample < 0
    note: The fastest growth of an oscillating mode, with the parameters of the companion figure.
  gaussian_transform:
    claim: Formula for the Gaussian kernel's transform
    where: eq. 59
    formula: exp(-probe/(4*b))/2
    computed: gaussian_at_probe
    damaged: true
    note: Tested at k² = 5, against quadrature.
  curve_order:
    claim: The tent's curve lies inside the box's
    where: Fig. 11
    computed: tent_peak < box_peak
    note: The k² at which each peaks.
  curve_ends:
    claim: The truncated curve is innermost and the Gaussian's outermost
    where: Fig. 11
    computed: truncated_peak < min(box_peak, tent_peak) and gaussian_peak > max(box_peak, tent_peak)
    note: The k² at which each peaks.
  fastest_mode:
    claim: Formula for the fastest k² of the truncated model
    where: eq. 60
    formula: (1 - randomness)/(2*gaussian_w2)
    computed: truncated_peak
