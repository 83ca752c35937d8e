"""Grids and long tables, whose units each have many values."""
