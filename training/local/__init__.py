"""Trains the network of `local-gray-world`. It needs the `learned` extra."""
