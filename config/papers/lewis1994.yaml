title: Aggregation and taxis
citation: Lewis (1994), Theoretical Population Biology 45:277-312
summary: >-
  Herbivores gather where others are, and move towards plants of better quality. With no delay at all, the paper finds
  the point at which a stationary pattern and a standing wave arise together, and simulates three cases around it.
cover: fig10
model: lewis1994

analysis:
  b: 1.5  # the narrowness of the Gaussian kernel
  l1: 1  # the reach of the box
  l2: sqrt(2)  # that of the tent
  randomness: 0.25  # r/(4 m u0) in Fig. 11
  null_clines: &null_clines {gamma: 1, delta: 2, mu: 1, s: 1, h: 2, phi: 0.5}
  cases:
    critical: &critical {}
    case1: &case1 {r: 0.09, alpha: 13.325}
    case2: &case2 {r: 0.11, alpha: 12.325}
    case3: &case3 {r: 0.09, alpha: 12.825}
  squared_wavenumbers: &squares {from: 0, to: 70, step: 0.1}
  probe: 5  # the k² at which printed formulas are tested
  counterexample: &counterexample {gamma: 1, delta: 2, mu: 4.5, s: 0.5, h: 0, phi: 4, omega: 0.01, r: 0.67, alpha: 0}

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
  # Aggregation alone, with the Gaussian kernel and the ratio r/(4 m u0) of Fig. 11.
  nonlocal: &aggregation
    model:
      description: Aggregation by a weighted average of the neighbourhood (Lewis 1994, eq. 18)
      parameters: &motion {D: 1, randomness: 0.25, attraction: 1, b: 1.5}
      kernels: {w: &weight {of: z, formula: sqrt(b/pi)*exp(-b*z^2)}}
      equations: {u: "D*div(randomness*grad(u) - attraction*u*convolve(w, grad(u)))"}
      labels: {u: herbivore density}
    space: {length: 40, cells: 500, boundary: zero-flux}
    initial: {u: 1 + 1e-3*cos(x^2/16)}
    time: {end: 14, sample: 0.2}
  truncated:
    <<: *aggregation
    model:
      description: Its truncation after the second moment (Lewis 1994, eq. 24)
      parameters: *motion
      equations: {u: D*div((randomness - attraction*u)*grad(u) - attraction/(4*b)*u*grad(laplace(u)))}
      labels: {u: herbivore density}
  untruncated:
    <<: *mixture
    model:
      description: Eqs 27 and 28 with a kernel in place of its first two moments
      parameters: {gamma: 0.297, delta: 1.25, mu: 17, s: 19, h: 0, phi: 1, omega: 0.01, r: 0.1, alpha: 12.825, b: 1/(4*omega)}
      kernels: {w: *weight}
      equations:
        u: u + gamma*u*v - delta*u^2 + div(r*grad(u) - u*convolve(w, grad(u)) - alpha*u*grad(v))
        v: mu - s*v/(1 + h*u) - phi*u
      labels: {u: herbivore density, v: plant quality}
    space: {length: 4*pi/sqrt(11.25), cells: 192, boundary: zero-flux}
    time: {end: 12, discard: 10, sample: 0.01}

figures:
  fig01:
    caption: The feedbacks between plant quality and herbivores. Herbivory can also weaken the plant's limit on its own growth.
    choices: Drawn from section 3.2. The four solid signs are those of the model's derivatives at the steady state.
  fig02:
    caption: (a) Three aggregation kernels with the same second moment, and (b) their Fourier transforms.
    panels:
      - kind: curve
        curves:
          - &gaussian {show: gaussian_weight, label: Gaussian, colour: red, dashes: dashed}
          - &box {show: box_weight, label: box, colour: blue, dashes: solid}
          - &tent {show: tent_weight, label: tent, colour: green, dashes: dotted}
      - kind: curve
        marks: [{y: 0}]
        curves:
          - {<<: *gaussian, show: gaussian_transform}
          - {<<: *box, show: box_transform}
          - {<<: *tent, show: tent_transform}
  fig03:
    caption: Null clines and steady states of the well-mixed model.
    choices: The paper gives no parameters. We take γ 1, δ 2, μ 1, s 1, h 2 and φ 0.5, since a hump needs hμ > φ.
    height: 2.9
    panels:
      - {kind: nullclines, parameters: *null_clines, x: {range: [null, 2.1]}, y: {range: [0, 2]}}
  fig04:
    caption: The dispersion relation at the doubly critical point, where a stationary and an oscillating mode both touch zero.
    panels:
      - &dispersion {kind: dispersion, parameters: *critical, over: {k2: *squares}, y: {range: [-4, 1]}}
  fig05:
    caption: The dispersion relation in case 1 (r 0.09, α 13.325).
    panels: [{<<: *dispersion, parameters: *case1}]
  fig06:
    caption: The dispersion relation in case 2 (r 0.11, α 12.325).
    panels: [{<<: *dispersion, parameters: *case2}]
  fig07:
    caption: The dispersion relation in case 3 (r 0.09, α 12.825).
    panels: [{<<: *dispersion, parameters: *case3}]
  fig08: &contours
    caption: Contours of herbivore density in case 1, a standing wave. Densities above 1 are shaded, and those below are dotted.
    choices: The paper gives no domain, grid or start. We take two stationary wavelengths (length 3.7466) on 256 cells, and add 0.001 of each of the first 12 cosine modes to u.
    wide: true
    height: 3.2
    panels: [{kind: field, run: case1, show: u, contours: 1}]
  fig09:
    <<: *contours
    caption: Contours of herbivore density in case 2, where a stationary pattern grows.
    panels: [{kind: field, run: case2, show: u, contours: 1}]
  fig10:
    <<: *contours
    caption: Contours of herbivore density in case 3, where the stationary pattern takes over from the wave.
    choices: The domain is that of Fig. 8. The start, 0.01 of mode 8 and 0.0006 of mode 4, is tuned so that the takeover falls in the printed window.
    panels: [{kind: field, run: case3, show: u, contours: 1}]
  fig11:
    caption: The growth rate under aggregation alone, for the three kernels and for the fourth-order truncation.
    height: 2.8
    panels:
      - kind: curve
        at: {k: {to: 3.3}}
        against: k^2
        x: squared wavenumber $k^2$
        y: {label: growth rate $G$, range: [-0.5, 1.2]}
        marks: [{y: 0}]
        curves:
          - {<<: *gaussian, show: gaussian_growth}
          - {<<: *box, show: box_growth}
          - {<<: *tent, show: tent_growth}
          - {show: truncated_growth, label: truncated, colour: black, dashes: dash-dot}
  extra_waves_without_taxis:
    caption: A dispersion relation with no taxis at all, in which an oscillating mode grows.
    choices: Our parameters, γ 1, δ 2, μ 4.5, s 0.5, h 0, φ 4, ω 0.01, r 0.67 and α 0, have the signs that the paper requires.
    panels: [{<<: *dispersion, parameters: *counterexample}]
  extra_longer_domain:
    caption: Case 3 on a domain of length 5, late in the run.
    choices: 200 cells, and the start of Fig. 8.
    panels: [{kind: field, run: longer, show: u}]
  extra_nonlocal:
    caption: Clumps form under (a) the nonlocal eq. 18 and (b) its truncation, eq. 24; (c) shows both at the end.
    choices: The paper simulates neither alone. We take the Gaussian kernel and the ratio 0.25 of Fig. 11, with D, 4m and the mean density all 1. The start has a ripple of 0.001 that holds all wavenumbers up to 5.
    panels:
      - {kind: field, run: nonlocal, show: u, title: eq. 18}
      - {kind: field, run: truncated, show: u, title: eq. 24}
      - kind: series
        show: u
        at: {time: 14}
        curves: [{run: nonlocal, label: eq. 18}, {run: truncated, label: eq. 24}]
  extra_untruncated:
    caption: Our own question. Case 1 (a) as in Fig. 8, and (b) with a Gaussian kernel in place of the fourth-order term.
    choices: The kernel has unit mass and b = 25, so that its w₂ is the paper's ω. The domain and the start are those of Fig. 8, on 192 cells. The pattern settles sooner.
    panels:
      - {kind: field, run: case1, show: u, title: truncated}
      - {kind: field, run: untruncated, show: u, title: with the kernel}

quantities:
  u0: {equilibrium: u}
  v0: {equilibrium: v}
  highest_case1: {run: case1, show: u, take: max}
  highest_case2: {run: case2, show: u, take: max}
  highest_case3: {run: case3, show: u, take: max}
  highest_longer: {run: longer, show: u, take: max}
  clumps_nonlocal: {run: nonlocal, measure: u_wavelength, regime: any}
  clumps_truncated: {run: truncated, measure: u_wavelength, regime: any}
  predicted_wavelength: 2*pi/sqrt((1 - randomness)/(2*gaussian_w2))

from_python:
  analyse:
    [gaussian_weight, gaussian_transform, gaussian_growth, gaussian_peak, gaussian_at_probe, gaussian_w2, gaussian_w4,
     box_weight, box_transform, box_growth, box_peak, box_at_probe, box_w2, box_w4,
     tent_weight, tent_transform, tent_growth, tent_peak, tent_at_probe, tent_w2, tent_w4, truncated_growth, truncated_peak,
     fu, fv, gu, gv, B_at_probe, C_at_probe, k2_H, k2_R, k2_R_without_taxis, r_critical, alpha_critical, critical_ratio,
     wave_growth_critical, wave_k2_critical, stationary_growth_critical, stationary_k2_critical,
     wave_growth_case1, wave_k2_case1, stationary_growth_case1, stationary_k2_case1,
     wave_growth_case2, wave_k2_case2, stationary_growth_case2, stationary_k2_case2,
     wave_growth_case3, wave_k2_case3, stationary_growth_case3, stationary_k2_case3,
     wave_growth_no_taxis, wave_k2_no_taxis, stationary_growth_no_taxis, stationary_k2_no_taxis, any_wave_growth_no_taxis,
     wave_growth_counterexample, wave_k2_counterexample, stationary_growth_counterexample, stationary_k2_counterexample]
  observe: [moving_case1, moving_case2, moving_case3, moving_longer, range_case1, range_case2, range_case3, range_longer]

evidence: [runs/case1, runs/case2, runs/case3, runs/longer]

claims:
  second_moments:
    claim: The three kernels have the same second moment, 1/6
    where: Fig. 2
    computed: abs(gaussian_w2 - 1/6) + abs(box_w2 - 1/6) + abs(tent_w2 - 1/6) < 1e-9
    finding: They are {gaussian_w2}, {box_w2} and {tent_w2}.
  gaussian_moment:
    claim: Formula for the Gaussian kernel's moments
    where: eq. 21
    formula: (1/(2*b*4))^2
    computed: gaussian_w4
    damaged: true
    note: &fourth Tested at the fourth moment, against quadrature.
    figure: fig02
  box_moment:
    claim: Formula for the box kernel's moments
    where: eq. 22
    formula: l1^4/120
    computed: box_w4
    note: *fourth
    figure: fig02
  tent_moment:
    claim: Formula for the tent kernel's moments
    where: eq. 23
    formula: 2*l2^4/720
    computed: tent_w4
    note: *fourth
    figure: fig02
  clump_wavelength:
    claim: Clumps form with about the wavelength of eq. 25, also under the nonlocal eq. 18
    where: eq. 25
    computed: >-
      abs(clumps_truncated/predicted_wavelength - 1) < 0.25 and abs(clumps_nonlocal/predicted_wavelength - 1) < 0.25
      and abs(2*pi/sqrt(box_peak)/predicted_wavelength - 1) < 0.25 and abs(2*pi/sqrt(tent_peak)/predicted_wavelength - 1) < 0.25
    finding: >-
      Eq. 25 gives {predicted_wavelength}. The simulated clumps are {clumps_truncated} apart under eq. 24, and
      {clumps_nonlocal} under eq. 18 with the Gaussian kernel. The fastest wave of eq. 18 has the length
      {2*pi/sqrt(gaussian_peak)} with that kernel, {2*pi/sqrt(box_peak)} with the box and {2*pi/sqrt(tent_peak)} with the tent.
    note: With the values of Fig. 11. The paper says "approximately"; the bound, a quarter, is ours. The domain admits lengths about 5% apart.
    figure: extra_nonlocal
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
  critical_motion: {claim: Random motion r at the doubly critical point, where: eq. 51, printed: "0.1", computed: r_critical, figure: fig04}
  critical_taxis:
    claim: Taxis α at the doubly critical point
    where: eq. 51
    printed: "12.825"
    computed: alpha_critical
    shortcut:
      computed: 19*0.9 - sqrt(4*omega*19*(1.25*19 + 0.297))
      by: putting the rounded steady state and derivatives into eq. 48
      status: inferred
    figure: fig04
  hopf_wavenumber: {claim: Critical k² of the wave, where: section 5, printed: "45.0", computed: k2_H, figure: fig04}
  real_wavenumber: {claim: Critical k² of the stationary pattern, where: section 5, printed: "11.25", computed: k2_R, figure: fig04}
  hopf_wavelength: {claim: Wavelength of the wave, where: section 5, printed: "0.94", computed: 2*pi/sqrt(k2_H), figure: fig04}
  real_wavelength: {claim: Wavelength of the stationary pattern, where: section 5, printed: "1.87", computed: 2*pi/sqrt(k2_R), figure: fig04}
  case1_linear:
    claim: In case 1 only oscillating modes grow
    where: Fig. 5
    computed: wave_growth_case1 > 0 and stationary_growth_case1 < 0
  case2_linear:
    claim: In case 2 only stationary modes grow
    where: Fig. 6
    computed: wave_growth_case2 < 0 and stationary_growth_case2 > 0
  case3_linear:
    claim: In case 3 both kinds grow
    where: Fig. 7
    computed: wave_growth_case3 > 0 and stationary_growth_case3 > 0
  case1_wave:
    claim: Case 1 gives a wave
    where: Fig. 8
    computed: moving_case1 > 0.5 and range_case1 > 0.01
    note: &moving Over the last unit of time; the bounds are ours.
  case2_stationary:
    claim: Case 2 gives a stationary pattern
    where: Fig. 9
    computed: moving_case2 < 0.1 and range_case2 > 0.01
    note: *moving
  bounded:
    claim: Growth stays bounded in all three cases
    where: section 5.1
    computed: max(highest_case1, max(highest_case2, highest_case3)) < 10*u0
    finding: The highest density is {max(highest_case1, max(highest_case2, highest_case3))}.
    note: In the runs of Figs 8 to 10. The bound, ten times the steady density, is ours.
    figure: fig09
  stationary_wins:
    claim: In case 3 the stationary pattern wins
    where: section 5.1, Fig. 10
    readings: {length 3.7466: moving_case3 < 0.1, length 5: moving_longer < 0.1}
    chosen: the domain and the start
    note: At t 90 and 150; the bound is ours.
  taxis_shortens:
    claim: Taxis shortens the stationary wavelength
    where: section 6, conclusion 3
    computed: 2*pi/sqrt(k2_R) < 2*pi/sqrt(k2_R_without_taxis)
    finding: The wavelength is {2*pi/sqrt(k2_R_without_taxis)} without taxis, and {2*pi/sqrt(k2_R)} with it.
    note: That of the paper's own eq. 47, with its taxis and with none.
    headline: Taxis lengthens the stationary wavelength, from {2*pi/sqrt(k2_R_without_taxis)} to {2*pi/sqrt(k2_R)}.
    figure: fig06
    check: |
      from math import pi, sqrt
      for alpha in (0, 12.825):  # eq. 47, with the values of section 5
          print(alpha, 2*pi/sqrt((1 - 0.1)/(2*0.01) - alpha*-1/(2*-19*0.01)))
  no_waves_here:
    claim: With the paper's other parameters, no wave grows without taxis
    where: section 6, conclusion 3
    computed: any_wave_growth_no_taxis < 0
    note: For k² up to 400, past which no mode oscillates.
    figure: extra_waves_without_taxis
  no_waves_anywhere:
    claim: No wave can grow without taxis, whatever the parameters
    where: section 6, conclusion 3
    computed: wave_growth_counterexample < 0
    finding: With the parameters of this figure, the fastest oscillating mode has k² = {wave_k2_counterexample} and a growth rate of {wave_growth_counterexample}.
    note: The statement is about all parameters, so one set with the paper's signs is enough to test it.
    figure: extra_waves_without_taxis
    check: |
      import herbivory as hb
      values = dict(gamma=1, delta=2, mu=4.5, s=0.5, h=0, phi=4, omega=0.01, r=0.67, alpha=0)
      print(hb.roots("lewis1994", values, wavenumber=4))
  gaussian_transform:
    claim: Formula for the Gaussian kernel's transform
    where: eq. 59
    formula: exp(-probe/(4*b))/2
    computed: gaussian_at_probe
    damaged: true
    note: Tested at k² = 5, against quadrature.
    figure: fig02
  curve_order:
    claim: The tent's curve lies inside the box's
    where: Fig. 11
    computed: tent_peak < box_peak
    note: The caption may simply have swapped the two.
    check: |
      import numpy as np
      k = np.linspace(0.1, 3, 3000)
      print([k[np.argmax(k**2*(F - 0.25))]**2 for F in (np.sinc(k/np.pi), np.sinc(k/np.pi/2**0.5)**2)])  # box, tent
  curve_ends:
    claim: The truncated curve is innermost and the Gaussian's outermost
    where: Fig. 11
    computed: truncated_peak < min(box_peak, tent_peak) and gaussian_peak > max(box_peak, tent_peak)
    finding: They peak at k² = {truncated_peak} (truncated), {box_peak} (box), {tent_peak} (tent) and {gaussian_peak} (Gaussian).
  fastest_mode:
    claim: Formula for the fastest k² of the truncated model
    where: eq. 60
    formula: (1 - randomness)/(2*gaussian_w2)
    computed: truncated_peak
    figure: fig11
