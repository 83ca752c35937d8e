"""Classifies pixels from the examples that a user has marked."""
