"""Checks, limits and small helpers that every layer may use."""
