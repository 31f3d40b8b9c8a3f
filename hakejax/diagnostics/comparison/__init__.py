"""Set fits side by side."""
