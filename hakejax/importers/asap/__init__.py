"""Import ASAP 3 models."""
