"""Parameters in; predictions and the negative log likelihood out. Nothing here searches or reads a file."""

import hakejax.runtime.backend  # noqa: F401
