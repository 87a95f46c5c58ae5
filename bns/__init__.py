"""Simulation and estimation in Barndorff-Nielsen and Shephard stochastic volatility models."""

import lazy_loader

__version__ = "0.3.0"

# __init__.pyi lists the public names. They load on first use, since every workflow job imports this file.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
