"""Judge the claims of a paper: set what it prints beside what we compute, and derive a verdict.

    claims:
      threshold: {claim: The critical delay, where: eq. 7, printed: "2.55", computed: onset}
      grows: {claim: The period grows with the delay, where: Fig. 3, computed: period_rise > 0}

`schema.py` has the keys of a claim, and `check.py` checks its formulas before anything is computed. Once the
quantities have their values, a claim goes through these files:

1. `printed.py` turns the printed text into a value with a tolerance.
2. `answer.py` parses our formula into a *question*, and evaluates that to an *answer*.
3. `verdict.py` compares the two, and makes the claim's row of the table.
4. `wording.py` puts the answers into text for that row and for the report.

Terms:

- A *reading* is one way to understand a paper that leaves something open. A claim has an answer for each.
- A *shortcut* is another computation, such as one with rounded coefficients, that may explain a printed value
  which the equations do not give.
- A *choice* is a value that the paper does not state, so that we had to choose it. What rests on a choice
  cannot contradict the paper.
"""
