"""`copulakit coclust`."""
