"""`copulakit distributions`."""
