"""Parameters, likelihoods, fitting, sampling and diagnostics. Nothing here knows about management."""

import hakejax.runtime.backend  # noqa: F401
