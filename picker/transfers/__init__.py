"""Uploads into the inbox, and downloads from the outbox."""
