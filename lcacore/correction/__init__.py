"""From arrays and a finding to better arrays: lateral/ for the shift, and halo/ for purple fringes.

They load LLVM, which takes a while, so they are reached through this door.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
