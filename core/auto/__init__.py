"""Correcting without a click: the estimate, what EXIF and the scene allow of it, and how far to trust the result."""
