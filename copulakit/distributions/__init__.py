"""The clustering of distributions."""
