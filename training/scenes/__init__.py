"""Training the scene classifier."""
