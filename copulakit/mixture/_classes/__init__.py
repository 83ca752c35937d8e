"""Fits a mixture to each class of labelled rows."""
