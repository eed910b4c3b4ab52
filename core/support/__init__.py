"""What is not about colour: declaring keys, reading text, taking callers' images, and running on a cluster."""
