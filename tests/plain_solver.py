"""A slow solver that shares no code with the package: scipy's DOP853, by the method of steps."""

import numpy as np
from scipy.integrate import solve_ivp


def solve(rates, history, delay, times):
    """`rates(t, y, past)` is given `past(t)`. No delay in it may be shorter than `delay`."""
    pieces, state = [], np.array(history(0.0), float)

    def past(t):
        return (
            np.array(history(t), float)
            if t <= 0 or not pieces
            else pieces[min(int(t / delay), len(pieces) - 1)](t)
        )

    while (start := len(pieces) * delay) <= times[-1]:
        piece = solve_ivp(
            rates,
            (start, start + delay),
            state,
            "DOP853",
            args=(past,),
            rtol=1e-12,
            atol=1e-13,
            dense_output=True,
        )
        pieces.append(piece.sol)
        state = piece.y[:, -1]
    return np.array([past(t) for t in times])


def sun2014(tau):
    def rates(t, y, past):
        (I, H), cube = y, past(t - tau)[1] ** 3
        return [(200 - I) * cube / (125 + cube) - 0.75 * I, H * (1 - H / 10) - 0.01 * I * H]

    return rates
