"""What each kind of model expects of the years after its last catch."""
