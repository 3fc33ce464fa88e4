"""The five regimes. A point takes the last that any of its variables has."""

REGIMES = ("steady", "periodic", "transient", "irregular", "failed")
STEADY, PERIODIC, TRANSIENT, IRREGULAR, FAILED = range(len(REGIMES))
