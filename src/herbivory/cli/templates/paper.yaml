# yaml-language-server: $$schema=../schemas/paper.json
# docs/first-paper.md is a ten-minute start, and docs/papers.md has every kind of panel, quantity and claim.
title: "$id"
# citation: Authors (year), journal
# summary: A few sentences on what the paper is about.
model: "$model"  # a file in config/models, or a built-in model

# Each run has the keys of a sweep file.
runs:
  example:
    time: {end: 100}
    # vary: {$parameter: [1, 2, 3]}

# The kinds of panel: series, field, orbit, measure, map, curve, nullclines, dispersion, threshold, branches.
figures:
  fig01:
    caption: The run over time.
    # choices: What the paper leaves unstated, and what you took.
    panels:
      - {kind: series, run: example, show: "$variable"}
      # - {kind: measure, run: example, show: ${variable}_amplitude}  # against the varied parameter

# Named numbers: from a run, an equilibrium, a root or an onset, or a formula of others.
quantities:
  lowest: {run: example, show: "$variable", take: min}
  # onset: {onset: $parameter, range: [0, 10]}

# What the paper says, in your own words. The verdict is computed.
claims:
  never_negative:
    claim: $variable never turns negative
    where: a placeholder; name the section or figure
    computed: lowest >= 0
    figure: fig01
  # threshold: {claim: The critical value, where: eq. 7, printed: "1.57", computed: onset}
