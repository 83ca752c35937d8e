"""Peak files."""
