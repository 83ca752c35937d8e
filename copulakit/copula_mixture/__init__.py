"""Mixtures of copulas with margins for each cluster, and the clustering of distributions."""
