"""Plots and HTML from saved results. Nothing here imports JAX."""
