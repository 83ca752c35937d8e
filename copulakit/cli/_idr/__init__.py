"""`copulakit idr`."""
