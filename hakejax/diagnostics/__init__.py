"""Checks of a fit, one to a file. Each refits with the compilation of the fit that it checks."""
