"""Devices, precision, the compilation cache, chunks and clusters. Nothing here knows about fish."""
