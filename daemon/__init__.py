"""The watch folder, and the batches that share its outbox, ledger and workers."""
