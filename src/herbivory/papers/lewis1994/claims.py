"""The simulated quantities that the claims refer to."""

from herbivory.papers.results import Results


def observe(results: Results) -> dict[str, float]:
    found = {}
    for name in ("case1", "case2", "case3", "longer"):
        u = results.run(name)["u"]
        last = u.sel(time=slice(float(u["time"][-1]) - 1, None))
        found[f"highest_{name}"] = float(u.max())
        # The share of the pattern's variance that is change in time: 1 for a standing wave, 0 at rest.
        found[f"moving_{name}"] = float(last.var("time").mean() / last.var())
        found[f"range_{name}"] = float(last.max() - last.min())
    return found
