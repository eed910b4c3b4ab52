"""Decides what each photo in the inbox needs."""
