"""Fish stock assessment and management strategy evaluation on JAX."""
