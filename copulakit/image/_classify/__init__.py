"""Classifies pixels from the examples that a user has marked.

`classify_picture` in pipeline.py shares the reading, the labelling and the writing of `segment`.

1. `image/_marks/` turns paint or shapes into `Marks`: a code for each pixel, lazy if the image is.
2. `image/_training.py` draws a sample, the same for any chunks, and reads the windows around it.
3. learning.py chooses the features, as a `Context` that the model's `Bands` keep.
4. `mixture/_classes/` fits each class apart by EM. That needs no race, and held-out moments make
   cross-validation cheap.
5. `image/_labeller.py` and `csrc/planes.h` label and smooth, tile by tile. `image/_objects/` may
   then split a class.
"""
