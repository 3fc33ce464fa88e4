TARGETS.append("results/onset.csv")


rule find_onset:
    """For each strength of defence, the shortest delay of the outbreak map that gives a cycle."""
    input:
        "results/sweeps/outbreak_map/summary.csv",
    output:
        "results/onset.csv",
    log:
        "results/logs/onset.log",
    localrule: True
    run:
        import pandas as pd

        points = pd.read_csv(input[0])
        points[points["regime"] == "periodic"].groupby("m")["tau"].min().to_csv(output[0])
