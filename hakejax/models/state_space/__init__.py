"""Models whose yearly states are random effects."""
