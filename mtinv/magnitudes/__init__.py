"""Classical magnitudes and first-motion mechanisms, apart from the inversion. Internal to mtinv."""
