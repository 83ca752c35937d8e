"""Clusters of any shape, as groups of many small components; docs/shapes.md has the method."""
