"""The `rolandic` command."""

import os

# Set before NumPy loads. Its thread pool costs memory and time, and these matrices are small.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
