"""A gigapixel image and 10^8 float rows, and a tenth of each, on two worker processes.

Each job runs once, in a new process with a new cluster, so that peak memory is its own.
"""

import json
import pickle
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

from .commands import peak_megabytes, run_command
from .common import IS_SMALL, seconds
from .inputs import five_clusters

SHARES = [0.1, 1]
PIXELS, ROWS = (2**12, 100_000) if IS_SMALL else (2**30, 10**8)
TILE = 512


def _write_mosaic(path: Path, side: int) -> None:
    """Write a tiled TIFF file of a photo in varied light, with noise: millions of colours."""
    import tifffile
    from sklearn.datasets import load_sample_image

    photo, rng = np.tile(load_sample_image("china.jpg"), (3, 2, 1)), np.random.default_rng(0)
    noise = rng.normal(0, 3, (2 * TILE, TILE, 3)).astype(np.float32)

    def tiles() -> Iterator[np.ndarray]:
        for _ in range((-(-side // TILE)) ** 2):
            y, x, shift = rng.integers(0, TILE, 3)
            lit = photo[y : y + TILE, x : x + TILE] * rng.uniform(0.85, 1.1, 3).astype(np.float32)
            yield (lit + noise[shift : shift + TILE]).clip(0, 255).astype(np.uint8)

    layout = {"shape": (side, side, 3), "dtype": np.uint8, "tile": (TILE, TILE)}
    tifffile.imwrite(path, tiles(), photometric="rgb", bigtiff=True, **layout)


def _write_rows(path: Path, n_rows: int) -> None:
    import zarr

    step = n_rows // -(-n_rows // 1_250_000)
    layout = {"shape": (n_rows, 3), "chunks": (step, 3), "dtype": "f8", "compressors": None}
    store = zarr.create_array(path, **layout)
    for chunk in range(n_rows // step):
        store[chunk * step : (chunk + 1) * step] = five_clusters(step, seed=chunk)[0]


def _segment(path: Path, address: str) -> dict[str, float]:
    outputs = ["-o", "out.zarr", "--labels", "labels.zarr"]
    summary = run_command(str(path.parent), "segment", path.name, "--scheduler", address, *outputs)
    return {"seconds": summary["seconds"], "quality": summary["lower_bound"]}


def _fit(path: Path) -> dict[str, float]:
    import psutil
    import zarr
    from sklearn.metrics import adjusted_rand_score

    import copulakit as ck
    from copulakit.mixture._chunked.objective import RemoteTerm

    passes, terms = [], RemoteTerm.__call__

    def loopback_bytes() -> int:
        interfaces = psutil.net_io_counters(pernic=True)
        return sum(io.bytes_sent for name, io in interfaces.items() if name.startswith("lo"))

    def watched(self: Any, margins: Any, mixture: Any, want: int) -> Any:
        sent, started = loopback_bytes(), time.perf_counter()
        sums = terms(self, margins, mixture, want)
        passes.append(
            {
                "seconds_a_pass": time.perf_counter() - started,
                "bytes_a_pass": loopback_bytes() - sent,
                "bytes_out_a_task": len(pickle.dumps(mixture)),
                "bytes_back_a_task": len(pickle.dumps(sums)),
                "tasks_a_pass": len(self.parts),
            }
        )
        return sums

    model = ck.GMCM(5, random_state=0)
    with mock.patch.object(RemoteTerm, "__call__", watched):
        facts = {"seconds": seconds(lambda: model.fit(path)), "passes": len(passes)}
    facts |= {name: statistics.median(one[name] for one in passes) for name in passes[0]}
    facts["seconds_to_label"] = seconds(lambda: model.labels_.max().compute())
    X, truth = five_clusters(zarr.open_array(path).chunks[0])
    return facts | {"quality": adjusted_rand_score(truth, model.predict(X))}


def _on_a_cluster(path: Path) -> dict[str, float]:
    from distributed import Client

    loopback = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with Client(n_workers=2, threads_per_worker=1, processes=not IS_SMALL, **loopback) as client:
        client.run(exec, "import copulakit.image._chunked.pixels")  # not part of the job's time
        facts = _segment(path, client.scheduler.address) if path.suffix == ".tif" else _fit(path)
        workers = client.run(resource.getrusage, resource.RUSAGE_SELF).values()
        own = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
        return facts | {
            "worker_megabytes": max(map(peak_megabytes, workers)),
            "client_megabytes": max(map(peak_megabytes, own)),
        }


def measure(kind: str, share: float) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        if kind == "image":
            path = Path(folder, "mosaic.tif")
            _write_mosaic(path, round((share * PIXELS) ** 0.5))
        else:
            path = Path(folder, "rows.zarr")
            _write_rows(path, round(share * ROWS))
        command = [sys.executable, "-m", "benchmarks.out_of_core", str(path)]
        done = subprocess.run(
            command, cwd=Path(__file__).parents[1], check=True, stdout=subprocess.PIPE
        )
    return json.loads(done.stdout)


class OutOfCore:
    """Quality is the likelihood per pixel for the image, and the ARI for the rows."""

    params = [["image", "rows"], SHARES]
    param_names = ["data", "share of the full size"]
    timeout = 1800

    def setup_cache(self) -> dict[tuple[str, float], dict[str, float]]:
        if IS_SMALL:
            facts = {kind: measure(kind, 1) for kind in self.params[0]}
            return {(kind, share): facts[kind] for kind in facts for share in SHARES}
        return {(kind, share): measure(kind, share) for kind in self.params[0] for share in SHARES}

    def track_seconds(self, facts: dict, *job: Any) -> float:
        return facts[job]["seconds"]

    def track_quality(self, facts: dict, *job: Any) -> float:
        return facts[job]["quality"]

    def track_peak_megabytes_of_a_worker(self, facts: dict, *job: Any) -> float:
        return facts[job]["worker_megabytes"]

    def track_peak_megabytes_of_the_client(self, facts: dict, *job: Any) -> float:
        return facts[job]["client_megabytes"]

    def track_passes_over_the_rows(self, facts: dict, share: float, name: str) -> float:
        return facts["rows", share][name]

    track_passes_over_the_rows.param_names = ["share of the full size", "measure"]
    track_passes_over_the_rows.params = [
        SHARES,
        [
            *("passes", "seconds_a_pass", "tasks_a_pass", "bytes_a_pass"),
            *("bytes_out_a_task", "bytes_back_a_task", "seconds_to_label"),
        ],
    ]


if __name__ == "__main__":
    print(json.dumps(_on_a_cluster(Path(sys.argv[1]))))
