"""Saves a matrix in another format, before any clock starts, and prints what kind of matrix it is."""

import argparse
import gzip
import json
from pathlib import Path

import numpy as np
from common import load

ROW_GROUP_BYTES = 1 << 25


def write_vectors(a, path):
    """Uncompressed Parquet in the layout of MLlib's VectorUDT, which Spark's JVM reads with no conversion."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    layout = {"type": pa.int8(), "size": pa.int32(), "indices": pa.list_(pa.int32()), "values": pa.list_(pa.float64())}
    schema = pa.schema({"row": pa.struct(layout)})
    step = max(1, ROW_GROUP_BYTES // (8 * a.shape[1]))
    with pq.ParquetWriter(path, schema, compression="none", use_dictionary=False) as writer:
        for start in range(0, len(a), step):
            block = np.ascontiguousarray(a[start : start + step], np.float64)
            dense = pa.array(np.ones(len(block), np.int8))
            absent = [pa.nulls(len(block), layout[name]) for name in ("size", "indices")]
            values = pa.ListArray.from_arrays(np.arange(0, block.size + 1, a.shape[1], np.int32), block.ravel())
            rows = pa.StructArray.from_arrays([dense, *absent, values], list(layout))
            writer.write_table(pa.table([rows], schema=schema))


def write(a, path):
    if path.name.endswith(".vectors.parquet"):
        write_vectors(a, path)
    elif path.suffix == ".parquet":
        import pyarrow as pa
        import pyarrow.parquet as pq

        pq.write_table(pa.table({f"x{j}": column for j, column in enumerate(a.T)}), path, row_group_size=1 << 16)
    elif path.suffix == ".h5":
        import h5py

        with h5py.File(path, "w") as file:
            file["matrix"] = a
    else:
        np.save(path, np.ascontiguousarray(a))


def main(options):
    if options.source.name.endswith("idx3-ubyte.gz"):
        a = np.frombuffer(gzip.decompress(options.source.read_bytes()), np.uint8, offset=16).reshape(-1, 784)
    else:
        a = load(options.source, "mmap" if options.source.suffix == ".npy" else None)
    dense = isinstance(a, np.ndarray)
    if dense:
        write(a[: options.rows].astype(options.dtype or a.dtype, copy=False), options.target)
    print(json.dumps({"dense": dense, "cols": a.shape[1], "negative": bool(a.min() < 0)}))


if __name__ == "__main__":
    arguments = argparse.ArgumentParser()
    arguments.add_argument("source", type=Path)
    arguments.add_argument("target", type=Path)
    arguments.add_argument("--rows", type=int)
    arguments.add_argument("--dtype")
    main(arguments.parse_args())
