"""The stability of one spatially uniform equilibrium, and how it changes with a parameter.

The data pass through the files in this order:

- `conservation.py` finds the totals that the equations conserve. All later steps allow for them.
  `transit.py` supplies the integrals over a delay that a total may hold.
- `equilibrium.py` finds the equilibria at given values of the parameters, and chooses one. It solves with
  `newton.py`, which `rounding.py` checks. `sliding.py` adds the resting states on a switch.
- `dispersion.py` linearises the model there, for waves of any wavenumber. `neutral.py` counts the roots
  that the totals leave at zero in all of them.
- `linear.py` finds the characteristic roots of that linear system, at one wavenumber.
- `branch.py` follows the equilibrium across a range of one parameter.
- `screening.py` chooses the modes of a domain that may grow somewhere in that range.
- `onsets.py` finds the values in that range at which a root crosses the imaginary axis.
- `bands.py` follows those values from mode to mode, where a delay makes scanning each mode too slow.
- `hopf.py` describes the small cycle at each Hopf point among them, by the normal form.

All this takes sines for the modes. With a drift or a dispersal kernel between ends, `bounded/` takes over.

Terms:
    state: An array with a number for each variable of the model, on its last axis.
    values: The values of the parameters, by name.
    density: A variable that the model lists as `nonnegative`. The others are called signed.
    total: A weighted sum of the variables, or the logarithm of one, that the equations conserve, perhaps
        together with integrals over a delay. Its value is its amount.
    pivot: A variable that has the weight 1 in one total and 0 in the others. Its equation is redundant.
    mode: A wave that fits the domain. Modes are numbered by rising wavenumber, and mode 0 is uniform.
    growth rate: The largest real part of a characteristic root.
    onset: A value of the parameter at which a mode starts or stops growing.

`bounded/` and the last five files import scipy, which is slow to load. The others do not, since
simulations use them.
"""
