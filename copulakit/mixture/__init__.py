"""The engine: from rows, in memory or in chunks, to a fitted mixture."""
