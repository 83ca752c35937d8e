"""Tables in text, workbooks, Parquet and arrays.

Every reader gives its file as a series of `Block`s, which are some rows with each column's own
values and its numbers. A small file is one block, so all sizes take the same path.

1. `io/_input.py` opens and unpacks the file, and weighs it against the limits.
2. _read.py reads the blocks once, into a `Table`: each column's `Profile`, and a `NumberStore` in
   memory or on disk.
3. _features.py chooses the columns from the profiles.
4. The command reads the blocks again, and _results.py hands their labelled rows to a writer.

The opening of a text table is read cell by cell, which settles its delimiter, header and decimal
marks. pandas parses the rest in chunks, on threads. A chunk or a column that it might read
differently goes back to the careful reader. Workbooks are parsed in a child process, since a
damaged one can abort that library.
"""
