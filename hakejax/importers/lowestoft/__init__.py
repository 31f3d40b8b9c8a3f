"""Import Lowestoft files."""
