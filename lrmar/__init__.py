"""Bayesian low-rank bilinear autoregression, Y_t = A Y_{t-1} Bᵀ + E_t, for crime counts."""

import sys

import lazy_loader

from lrmar import _moved

sys.meta_path.insert(0, _moved.Finder())

# The public names are listed in `__init__.pyi`. Each is imported on first use, so that
# `import lrmar` and `lrmar --help` stay quick.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in __all__ if not name.startswith("_")]
