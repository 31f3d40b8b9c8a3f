"""Design a procedure by differentiating the closed loop."""
