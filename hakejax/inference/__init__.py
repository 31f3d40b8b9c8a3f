"""Best fits, standard errors, bootstraps and posteriors, for any kind of model."""

import hakejax.runtime.backend  # noqa: F401
