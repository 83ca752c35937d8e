"""Limits that the command line needs before it imports anything heavy."""

MOST_COMPONENTS = 256
MOST_COCLUSTERS = 50
MOST_SMOOTH = 10
