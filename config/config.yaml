# config/README.md describes every key.

# Every file in config/papers is built. To choose among them, list those that you want; [] leaves only your sweeps.
# papers: [sun2014, sun2015, lewis1994, vaidya2008, kaewpradit2005]

# Values that replace a paper's own, in all its runs and analyses.
# parameters:
#   sun2015: {m: 0.012}

# A CSV of year and larvae per square metre, to lay over Fig. 4 of vaidya2008.
# field_counts: config/counts.csv
