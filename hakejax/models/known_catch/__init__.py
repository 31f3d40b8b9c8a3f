"""What the age-structured and production models share: catches are known, and K sets the scale."""
