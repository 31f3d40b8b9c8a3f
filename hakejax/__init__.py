"""Fish stock assessment and management strategy evaluation on JAX."""

from hakejax.runtime.flags import request_fused_loops

request_fused_loops()
