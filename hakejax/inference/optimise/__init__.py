"""Find a minimum and its curvature."""
