"""The law of the handover count on a straight trip over a Poisson layout, and what follows from it."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
