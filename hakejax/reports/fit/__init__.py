"""Reports of a fit, a bootstrap and a posterior sample."""
