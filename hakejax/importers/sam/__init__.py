"""Import an assessment made with SAM: Lowestoft files and a configuration file."""
