"""File formats: telling them apart, and reading and writing each within limits."""
