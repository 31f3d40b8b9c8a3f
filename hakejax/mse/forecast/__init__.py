"""Forecasts and catch options."""
