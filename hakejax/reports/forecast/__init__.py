"""The report of a forecast, and its one-page advice sheet."""
