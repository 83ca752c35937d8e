"""Tables in text, workbooks, Parquet and arrays."""
