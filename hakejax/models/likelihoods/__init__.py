"""How each kind of observation is compared with what a model expects, and how it is simulated."""
