"""The law of the handover count on a straight trip over a Poisson layout, and what follows from it.

A UE at speed v makes H handovers in a window of length T, among sites of density λ. The law of H
depends only on s = vT√λ, which is the paper's d√λ. Sections and equations are the paper's.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
