"""JPEG XL: its container in `file`, and its codec in `libjxl`."""
