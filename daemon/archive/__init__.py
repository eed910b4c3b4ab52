"""Moves finished originals out of the inbox."""
