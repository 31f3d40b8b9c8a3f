"""Results as labelled data, and their files. Nothing here imports JAX."""
