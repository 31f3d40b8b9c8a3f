"""Read and check a model file."""
