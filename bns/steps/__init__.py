"""The steps of the workflow. Each loads, calls one function and saves."""

import gc

from bns import environment

environment.prepare()
gc.set_threshold(200_000)  # At the default, collections take a sixth of the time of the imports.
