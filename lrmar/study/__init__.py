"""A chapter's parameters, and the slow results that the chapters of one run share."""

import lazy_loader

# The names in `__init__.pyi` are imported on first use: `lrmar --help` needs the parameters, and
# nothing that computes.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
