"""The local page for clicking gray points."""
