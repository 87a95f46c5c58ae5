"""The programs that the rules run. Each module's `main` loads its inputs, calls one function and saves the result."""

import gc

from bns import environment

environment.prepare()
gc.set_threshold(200_000)  # At the default, collections take a sixth of the time of the imports.
