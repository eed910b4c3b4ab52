"""Colour profiles, and a correction applied in the photo's own space."""
