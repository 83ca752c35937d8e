"""Limits that the command line needs before it imports anything heavy."""

MOST_COMPONENTS = 256
MOST_CLASS_COMPONENTS = 32
MOST_LEVELS = 1000  # of a category
MOST_COCLUSTERS = 50
MOST_SMOOTH = 10
# Regions are found in memory.
MOST_REGION_PIXELS, MOST_REGION_VALUES = 2**27, 2**30
MOST_REGION_CELLS = 2**22
DETAIL_RANGE = 0.1, 100
