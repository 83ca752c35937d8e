"""`copulakit classify`."""
