"""`copulakit segment`."""
