"""A photo's clip, XMP, AAE and Takeout JSON: finding them, and copying them beside its output."""
