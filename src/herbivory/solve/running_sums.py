"""Tell when an `average` that is kept as a running sum can no longer be trusted.

A running sum keeps every error that it has ever made, and the largest errors are those of its peaks. So its
relative error grows by the factor by which it has fallen since. Equal steps hand a point with a deep fall to
the adaptive solver, which has the better form of `problem/window_totals.py`. Where that is not possible, the
point gets a warning.
"""

# A running sum is trusted while it stays above this fraction of its largest earlier size.
DEEPEST_FALL = 1e-3


def describe_fall(advice: str) -> str:
    """Return the warning for a running sum that has fallen too far, which ends with this advice."""
    return (
        f"An average falls below {DEEPEST_FALL:g} of its earlier size, where its error may be as large as "
        f"itself. {advice}"
    )
