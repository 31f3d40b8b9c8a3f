"""Import Stock Synthesis 3.30 models."""
