"""Reports of management: an evaluation, a tuning and a year's advice."""
