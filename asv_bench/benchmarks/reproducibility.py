"""IDR on 10^6 rows of scores, and on two files of 300,000 peaks."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import copulakit as ck

from .common import ratio_of_times

TRUTH = ck.copulas.reproducibility_mixture(0.7, 2, 1, 0.9)


class Scores:
    def setup(self) -> None:
        self.X, self.is_signal = TRUTH.sample(10**6, random_state=0)
        ck.IDR().fit(self.X[:1000])

    def time_fit(self) -> None:
        ck.IDR().fit(self.X)

    def peakmem_fit(self) -> None:
        ck.IDR().fit(self.X)

    def track_time_over_scipys_ranking(self) -> float:
        return ratio_of_times(
            lambda _: ck.IDR().fit(self.X), lambda _: stats.rankdata(self.X, axis=0), 5
        )

    def track_noise_among_the_selected(self) -> float:
        return float(1 - self.is_signal[ck.IDR().fit(self.X).reproducible(0.05)].mean())


class PeakFiles:
    """The whole command, in a new process. Every peak has a partner, so 300,000 rows come out."""

    params = [False, True]
    param_names = ["peak list"]
    timeout = 300

    def setup(self, has_list: bool) -> None:
        self.folder, n, rng = tempfile.TemporaryDirectory(), 300_000, np.random.default_rng(0)
        self.paths = [Path(self.folder.name) / name for name in ("a", "b")]
        for path, u in zip(self.paths, TRUTH.rvs(n, random_state=0).T, strict=True):
            start = np.arange(n) // 23 * 1000 + rng.integers(0, 100, n)
            signal = (-5 * np.log1p(-u)).round(5)
            columns = [np.char.add("chr", (np.arange(n) % 23).astype(str)), start, start + 300]
            columns += [np.char.add("peak_", np.arange(n).astype(str)), 0, "."]
            columns += [signal, 2 * signal, -1, rng.integers(0, 300, n)]
            frame = pd.DataFrame(dict(enumerate(columns))).sample(frac=1, random_state=rng)
            frame.to_csv(path, sep="\t", header=False, index=False)

    def teardown(self, has_list: bool) -> None:
        self.folder.cleanup()

    def _run(self, *arguments: object) -> None:
        subprocess.run([sys.executable, *map(str, arguments)], cwd=self.folder.name, check=True)

    def time_command(self, has_list: bool) -> None:
        self._run(
            "-m", "copulakit", "idr", "-q", "-s", "a", "b", *(["-p", "a"] if has_list else [])
        )

    def track_time_over_a_copy_by_pandas(self, has_list: bool) -> float:
        copy = "import pandas\nfor f in 'ab': pandas.read_csv(f, sep='\\t').to_csv('copy')"
        return ratio_of_times(
            lambda _: self.time_command(has_list), lambda _: self._run("-c", copy)
        )
