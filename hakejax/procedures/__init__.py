"""Rules from observations to a TAC. None of them can see the true population."""

import hakejax.runtime.backend  # noqa: F401
