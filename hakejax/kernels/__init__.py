"""Pure kernels of population dynamics. They know nothing of files, names or fitting.

Equation numbers refer to Rademeyer (2003) unless another paper is named.
"""

import hakejax.runtime.backend  # noqa: F401
