"""The model file and tables of a state-space age model."""
