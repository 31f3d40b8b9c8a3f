"""Read and check the user's files. Nothing here imports JAX."""
