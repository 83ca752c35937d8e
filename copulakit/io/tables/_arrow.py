"""Reads Parquet and Feather files in batches, and keeps each column's own type."""

import json
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import IO, Any

import numpy as np

from copulakit._support.extras import import_extra
from copulakit.io._input import Budget, LimitError, damage_reported, first_bytes
from copulakit.io.tables._block import (
    Block,
    BlockColumn,
    check_width,
    number_column,
    rows_per_block,
)
from copulakit.io.tables._text_columns import DecimalMarks
from copulakit.io.tables._values import as_texts, without_dictionary

MOST_BATCH_BYTES = 2**29
_BUFFER_BYTES = 2**24


def _check_batch(n_bytes: int) -> None:
    if n_bytes > MOST_BATCH_BYTES:
        raise LimitError(
            f"one batch of its rows unpacks to {n_bytes:,} bytes, past the limit of "
            f"{MOST_BATCH_BYTES // 2**20} MiB"
        )


def _is_text(pa: Any, kind: Any) -> bool:
    return kind in (pa.string(), pa.large_string())


def _is_integer(pa: Any, kind: Any) -> bool:
    return pa.types.is_integer(kind.value_type if pa.types.is_dictionary(kind) else kind)


def _without_views(pa: Any, values: Any) -> Any:
    """Few of Arrow's functions take views, and older versions cannot even cast them."""
    is_coded = pa.types.is_dictionary(values.type)
    kinds = {pa.string_view(): pa.large_string(), pa.binary_view(): pa.large_binary()}
    if (kind := kinds.get(values.type.value_type if is_coded else values.type)) is None:
        return values
    if is_coded:
        return pa.DictionaryArray.from_arrays(values.indices, _without_views(pa, values.dictionary))
    try:
        return values.cast(kind)
    except pa.ArrowNotImplementedError:
        return pa.array(values.to_pylist(), kind)


def _unpacked_size(column: Any) -> int:
    """Count a value of a dictionary as often as it is used."""
    import pyarrow as pa
    import pyarrow.compute as pc

    if not pa.types.is_dictionary(column.type) or pa.types.is_primitive(column.type.value_type):
        return _without_views(pa, column).nbytes
    sizes = pc.binary_length(_without_views(pa, column.dictionary))
    return pc.sum(sizes.take(column.indices)).as_py() or 0


def _parquet_batches(file: IO[bytes], budget: Budget) -> Iterator[Any]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    reader = pq.ParquetFile(file)
    schema, metadata = reader.schema_arrow, reader.metadata
    check_width(len(schema))
    groups = [metadata.row_group(i) for i in range(metadata.num_row_groups)]
    n_values = sum(g.column(j).num_values for g in groups for j in range(g.num_columns))
    budget.check_values(n_values)
    budget.check(n_bytes := sum(group.total_byte_size for group in groups))
    n_rows = max(1, metadata.num_rows)
    size = rows_per_block(max(n_values, n_bytes // 8) // n_rows)
    _check_batch(max(8 * n_values, n_bytes) * min(size, n_rows) // n_rows)
    # A long text that is stored once may stand for any number of cells, so it is weighed first.
    packed = (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())
    names = [field.name for field in schema if field.type in packed]
    # Without a buffer size, a whole row group is read at once, however large.
    streaming = {
        "pre_buffer": False,
        "buffer_size": _BUFFER_BYTES // max(1, metadata.num_columns) + 2**12,
    }
    reader = pq.ParquetFile(file, metadata=metadata, read_dictionary=names, **streaming)
    for group in range(len(groups)):
        for batch in reader.iter_batches(size, [group], use_threads=False):
            _check_batch(sum(map(_unpacked_size, batch.columns)))
            columns = [c.cast(f.type) for c, f in zip(batch.columns, schema, strict=True)]
            yield pa.RecordBatch.from_arrays(columns, schema=schema)


def _feather_batches(file: IO[bytes], budget: Budget) -> Iterator[Any]:
    import pyarrow as pa
    from pyarrow import dataset, feather

    if first_bytes(file, 4) == b"FEA1":  # the first version, which is never compressed
        with warnings.catch_warnings(action="ignore"):
            batches = feather.read_table(file).to_batches()
    else:
        reader = pa.ipc.open_file(file, options=pa.ipc.IpcReadOptions(use_threads=False))
        check_width(len(reader.schema))
        n_rows = dataset.IpcFileFormat().make_fragment(pa.PythonFile(file, "r")).count_rows()
        budget.check_values(n_rows * len(reader.schema))
        batches = map(reader.get_batch, range(reader.num_record_batches))
    for batch in batches:
        batch.validate(full=True)  # Arrow trusts a file's offsets unless it is asked
        size = rows_per_block(batch.num_columns)
        for piece in (batch.slice(start, size) for start in range(0, len(batch), size)):
            _check_batch(sum(map(_unpacked_size, piece.columns)))
            yield piece


def _column(pa: Any, name: str, stored: Any, position: int, marks: DecimalMarks) -> BlockColumn:
    values, types = without_dictionary(stored), pa.types
    is_present = ~values.is_null().to_numpy(zero_copy_only=False)
    if types.is_integer(values.type):
        read = number_column(name, values.fill_null(0).to_numpy())
        read = replace(read, numbers=np.where(is_present, read.numbers, np.nan))
    elif types.is_floating(values.type):
        read = number_column(name, values.to_numpy(zero_copy_only=False))
    elif types.is_decimal(values.type):  # through text, which rounds correctly
        read = number_column(name, values.cast("string").cast("double").to_numpy(False))
    elif _is_text(pa, values.type):
        cells = values.cast("large_string").fill_null("").to_numpy(zero_copy_only=False)
        read = marks.read({position: (name, cells)})[position]
        read = replace(read, role=None if (read.numbers % 1 > 0).any() else "text")
    else:
        read = BlockColumn(name, None, np.full(len(values), np.nan), np.flatnonzero(is_present))
    return replace(read, values=stored, is_typed=True)


def _pandas_metadata(schema: Any) -> Any:
    return json.loads((schema.metadata or {}).get(b"pandas", b"{}"))


def _categories(pa: Any, schema: Any) -> set[str]:
    """Name the columns of codes that have no order. In Parquet, only pandas' notes tell them."""
    noted = (
        one.get("field_name")
        for one in _pandas_metadata(schema).get("columns", ())
        if one.get("pandas_type") == "categorical" and not one["metadata"].get("ordered")
    )
    typed = (
        one.name for one in schema if pa.types.is_dictionary(one.type) and not one.type.ordered
    )
    return {*noted, *typed}


def _named_columns(pa: Any, batch: Any, start: int) -> list[tuple[str, Any]]:
    """Put a pandas index first, unless it only numbers the rows."""
    columns, leading = list(zip(batch.schema.names, batch.columns, strict=True)), []
    indexes = _pandas_metadata(batch.schema).get("index_columns", [])
    for level, index in enumerate(indexes):
        if isinstance(index, dict) and index["name"] is not None:
            rows = index["start"] + index["step"] * np.arange(start, start + len(batch))
            leading.append((str(index["name"]), pa.array(rows)))
        elif index in batch.schema.names:
            unnamed = f"level_{level}" if indexes[1:] else "index"
            name = unnamed if index.startswith("__index_level_") else index
            leading.append((name, batch.column(batch.schema.names.index(index))))
    return leading + [(name, values) for name, values in columns if name not in indexes]


def arrow_blocks(
    file: IO[bytes], kind: str, decimal: str | None, budget: Budget
) -> Iterator[Block]:
    """`kind` is "Parquet" or "Feather"."""
    pa = import_extra("pyarrow", "formats", f"reading a {kind} file")
    start, marks = 0, DecimalMarks(decimal)
    with damage_reported(f"a {kind} file"):
        for batch in (_parquet_batches if kind == "Parquet" else _feather_batches)(file, budget):
            batch.validate(full=True)
            columns, categories = [], _categories(pa, batch.schema)
            for j, (name, values) in enumerate(_named_columns(pa, batch, start)):
                column = _column(pa, name, _without_views(pa, values), j, marks)
                is_code = name in categories and _is_integer(pa, values.type)
                if getattr(values.type, "ordered", False):
                    column = replace(
                        column, order=tuple(map(str.strip, as_texts(values.dictionary)))
                    )
                columns.append(replace(column, role="category") if is_code else column)
            lines = range(start + 1, start + 1 + len(batch))
            yield Block(columns, lines, metadata=batch.schema.metadata)
            start += len(batch)


def common_type(first: Any, second: Any) -> Any:
    """Return an Arrow type that holds the values of both, or None."""
    import pyarrow as pa

    try:
        schemas = [pa.schema([("", kind)]) for kind in (first, second)]
        return pa.unify_schemas(schemas, promote_options="permissive").types[0]
    except (pa.ArrowException, TypeError):
        return None
