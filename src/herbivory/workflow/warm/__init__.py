"""What the server of `launch` imports once, on behalf of all jobs."""

import os

# A job has one core, and threads would not survive the fork.
os.environ |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
