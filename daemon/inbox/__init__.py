"""What is in the inbox, and how its changes are noticed."""
