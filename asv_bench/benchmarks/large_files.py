"""The whole command on a scene the size of a Sentinel-2 tile, and on a 512^3 volume.

Each runs once, in a new process, so that peak memory is its own.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from .commands import peak_megabytes
from .common import IS_SMALL, AbsentError

SCENE_SIDE, VOLUME_SIDE, BLOCK = (64, 16, 16) if IS_SMALL else (10_980, 512, 512)
_LAUNCH = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def _classes(*axes: np.ndarray, size: int, count: int) -> np.ndarray:
    return sum((2 * i + 1) * (at // size) for i, at in enumerate(np.ix_(*axes))) % count


def _scene(folder: Path) -> tuple[list[str], np.ndarray]:
    """Ten kinds of field, with noise, and a corner with no data."""
    import rasterio

    rng, side = np.random.default_rng(0), np.arange(SCENE_SIDE)
    spectra = rng.integers(500, 4000, (10, 10)).astype(np.uint16)
    noise = rng.normal(400, 80, (2 * BLOCK, 2 * BLOCK, 10)).astype(np.uint16)
    profile = {"crs": "EPSG:32632", "transform": rasterio.Affine(10, 0, 6e5, 0, -10, 5e6)}
    profile |= {"tiled": True, "blockxsize": BLOCK, "blockysize": BLOCK, "nodata": 0}
    with rasterio.open(
        folder / "in.tif", "w", "GTiff", SCENE_SIDE, SCENE_SIDE, 10, dtype="uint16", **profile
    ) as scene:
        for _, window in scene.block_windows():
            y, x = (side[part] for part in window.toslices())
            top, left = rng.integers(0, BLOCK, 2)
            block = (
                spectra[_classes(y, x, size=1 + SCENE_SIDE // 97, count=10)]
                + noise[top : top + len(y), left : left + len(x)]
            )
            block += rng.integers(0, 40, 10, np.uint16)
            block[np.add.outer(y, x) < SCENE_SIDE // 4] = 0
            scene.write(np.moveaxis(block, 2, 0), window=window)
    truth = _classes(side[-1:], side, size=1 + SCENE_SIDE // 97, count=10)
    return ["segment", "in.tif", "--labels", "labels.tif"], truth


def _scene_with_points(folder: Path) -> tuple[list[str], np.ndarray]:
    """The same, with a thousand training points where it has data."""
    truth, rng = _scene(folder)[1], np.random.default_rng(0)
    features = []
    for y, x in rng.integers(SCENE_SIDE // 4, SCENE_SIDE, (1000, 2)).tolist():
        k = _classes([y], [x], size=1 + SCENE_SIDE // 97, count=10).item()
        point = {"type": "Point", "coordinates": [6e5 + 10 * x + 5, 5e6 - 10 * y - 5]}
        features.append({"type": "Feature", "properties": {"class": k + 1}, "geometry": point})
    crs = {"type": "name", "properties": {"name": "EPSG:32632"}}
    (folder / "points.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "crs": crs, "features": features})
    )
    return ["classify", "in.tif", "--training", "points.geojson", "--labels", "labels.tif"], truth


def _volume(folder: Path) -> tuple[list[str], np.ndarray]:
    import nibabel

    rng, side = np.random.default_rng(0), np.arange(VOLUME_SIDE)
    volume = np.empty((VOLUME_SIDE,) * 3, np.int16)
    for z in side:
        truth = _classes(side[z : z + 1], side, side, size=VOLUME_SIDE // 8, count=3)[0]
        volume[z] = 1000 * (1 + truth) + rng.normal(0, 300, truth.shape)
    nibabel.save(nibabel.Nifti1Image(volume.T, np.eye(4)), folder / "in.nii")
    return ["segment", "in.nii", "-k", "3", "--smooth", "1", "--labels", "labels.nii"], truth


_CASES = {"scene": _scene, "classified scene": _scene_with_points, "volume": _volume}


def measure(case: str) -> dict[str, float]:
    """Quality is the ARI on the last row of the scene, or the last slice of the volume."""
    from sklearn.metrics import adjusted_rand_score

    try:
        import nibabel
        import rasterio
    except ImportError as error:
        raise AbsentError(str(error)) from None
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        arguments, truth = _CASES[case](folder)
        # A child's peak starts at its parent's size, so a small process stands between.
        command = [sys.executable, "-c", _LAUNCH, sys.executable, "-m", "copulakit"]
        lines = subprocess.run(
            [*command, *arguments, "--json"], cwd=folder, check=True, stdout=subprocess.PIPE
        ).stdout.splitlines()
        if "scene" in case:
            with rasterio.open(folder / "labels.tif") as labels:
                found = labels.read(1, window=((SCENE_SIDE - 1, SCENE_SIDE), (0, SCENE_SIDE)))
        else:
            found = np.asarray(nibabel.load(folder / "labels.nii").dataobj[..., -1]).T
    return {
        "seconds": json.loads(lines[0])["seconds"],
        "megabytes": peak_megabytes(SimpleNamespace(ru_maxrss=int(lines[1]))),
        "quality": adjusted_rand_score(truth.ravel(), found.ravel()),
    }


class LargeFiles:
    params = [list(_CASES)]
    param_names = ["case"]
    timeout = 3600

    def setup_cache(self) -> dict[str, dict[str, float]]:
        return {case: measure(case) for case in self.params[0]}

    def track_seconds(self, found: dict, case: str) -> float:
        return found[case]["seconds"]

    def track_peak_megabytes(self, found: dict, case: str) -> float:
        return found[case]["megabytes"]

    def track_quality(self, found: dict, case: str) -> float:
        return found[case]["quality"]


if __name__ == "__main__":
    print("| Input | Seconds | Peak memory, MB | ARI |\n" + "| --- " * 4 + "|")
    for chosen in sys.argv[1:] or LargeFiles.params[0]:
        print(
            f"| {chosen} | {{seconds:.0f}} | {{megabytes:,.0f}} | {{quality:.2f}} |".format(
                **measure(chosen)
            )
        )
