"""Read and check a study file."""
