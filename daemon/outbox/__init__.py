"""Final names in the outbox, and the ledger of what was made."""
