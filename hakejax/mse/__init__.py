"""Operating models, the closed loop, scenarios, statistics and tuning. Nothing here knows any particular procedure."""

import hakejax.runtime.backend  # noqa: F401
