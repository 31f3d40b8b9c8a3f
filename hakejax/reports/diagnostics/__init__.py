"""The report of the diagnostics."""
