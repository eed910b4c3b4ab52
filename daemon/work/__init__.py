"""Jobs, when they are due, and the processes that do them."""
