"""Posterior draws to labelled results."""

import lazy_loader

# `lrmar.paper` is this package's module of that name, which is imported on first use.
__getattr__, _, _ = lazy_loader.attach(__name__, submodules=["paper"])
