"""conftest.py has every Python process that a test starts import this."""

import gc

gc.set_threshold(50_000)  # collecting takes a fifth of the time to import Beam and Numba
