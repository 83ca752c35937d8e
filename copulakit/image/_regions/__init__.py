"""Connected regions: edge strength, a watershed, and one hierarchy of merges.

The kernels are in `csrc/regions/`, and see every image as (frames, z, y, x).

1. grid.py and colours.py make the working grid, and the colours on it.
2. cues.py finds the posterior and the edge strengths.
3. pieces.py carries the basins to connected pieces of pixels.
4. hierarchy.py merges the graph of pieces, and markers.py spreads any markers over it.
5. result.py, table.py and pictures.py give a cut, as a `Painting` for the writers of `segment`.

Neighbours are found on the image's own pixels, so every region is connected there. Each sum over a
region belongs to one task, which fixes its order. The merging and the joining of pieces are serial.
"""
