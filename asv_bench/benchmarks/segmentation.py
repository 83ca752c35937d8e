"""The main job: photos into 10 segments."""

import subprocess
import sys
import tempfile

import numpy as np
from sklearn.cluster import KMeans

import copulakit as ck

from .common import photo, photo_path, ratio_of_times


class Segment:
    params = (["china", "coast", "canyon"], ["gmcm", "smcm"])
    param_names = ["photo", "model"]
    timeout = 300

    def setup(self, name: str, model: str) -> None:
        self.pixels = photo(name)
        self.segment = lambda seed: ck.segment(self.pixels, 10, model=model, random_state=seed)

    def time_segment(self, name: str, model: str) -> None:
        self.segment(0)

    def peakmem_segment(self, name: str, model: str) -> None:
        self.segment(0)

    def track_time_over_kmeans(self, name: str, model: str) -> float:
        rows = self.pixels.reshape(-1, 3)
        return ratio_of_times(self.segment, lambda seed: KMeans(10, random_state=seed).fit(rows))

    def track_lowest_lower_bound_of_five_seeds(self, name: str, model: str) -> float:
        return float(np.min([self.segment(seed).model.lower_bound_ for seed in range(5)]))


class Smooth:
    """Labelling with a fitted model, without and with the recommended smoothing."""

    params = [0, 1]
    param_names = ["smooth"]

    def setup(self, smooth: float) -> None:
        self.pixels = photo("china")
        self.model = ck.segment(self.pixels, 10, random_state=0).model

    def time_label(self, smooth: float) -> None:
        ck.segment(self.pixels, model=self.model, smooth=smooth)

    def peakmem_label(self, smooth: float) -> None:
        ck.segment(self.pixels, model=self.model, smooth=smooth)


class CommandLine:
    timeout = 300

    def setup(self) -> None:
        self.photo = photo_path("pier_20mp.jpg")

    def time_help(self) -> None:
        subprocess.run(
            [sys.executable, "-m", "copulakit", "--help"], check=True, capture_output=True
        )

    def track_peak_megabytes_on_20_megapixels(self) -> float:
        import resource

        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "copulakit", "segment", str(self.photo)]
            subprocess.run(command, cwd=folder, check=True, capture_output=True)
        peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
        return peak * (1 if sys.platform == "darwin" else 1024) / 1e6
