"""CoClust: clusters whose rows are dependent across clusters, and not within them."""
