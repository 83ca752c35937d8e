"""Public tables whose classes are known, and what the peers need to take them."""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

from .common import sized
from .inputs import data_file


class Labelled(NamedTuple):
    table: pd.DataFrame
    truth: np.ndarray  # classes from 0, and -1 for noise

    @property
    def count(self) -> int:
        return int(self.truth.max()) + 1

    @property
    def numbers(self) -> pd.DataFrame:
        return self.table.select_dtypes("number")

    def ari(self, labels: np.ndarray) -> float:
        return adjusted_rand_score(self.truth[self.truth >= 0], labels[self.truth >= 0])

    def standardised(self) -> pd.DataFrame:
        return (self.numbers - self.numbers.mean()) / self.numbers.std(ddof=0)

    def skewed(self) -> Self:
        return self._replace(table=np.exp(1.2 * self.standardised()))

    def as_it_is(self) -> np.ndarray:
        """Numbers keep their scales, unless they stand beside categories or gaps."""
        is_plain = self.numbers.shape == self.table.shape and self.table.notna().all(axis=None)
        return self.table.to_numpy(float) if is_plain else self.one_hot()

    def one_hot(self) -> np.ndarray:
        """Return standardised numbers, with 0 for a gap, and a column for each level."""
        text = self.table.drop(columns=self.numbers.columns).astype(object)
        parts = [self.standardised().fillna(0), *([pd.get_dummies(text)] if text.size else [])]
        return pd.concat(parts, axis=1).to_numpy(float)


def labelled(collection: str, name: str) -> Labelled:
    """The last column is the class, or 0 for noise. In "outliers" it is 1 for an outlier."""
    (path,) = data_file(f"data/{collection}").glob(f"{name}.csv*")
    table = pd.read_csv(path)
    table = table.sample(sized(len(table), small=150), random_state=0).sort_index()
    labels = table.pop(table.columns[-1])
    truth = labels if collection == "outliers" else labels.where(labels != 0)
    table = table.loc[:, table.nunique() > 1].iloc[:, : sized(table.shape[1], small=6)]
    return Labelled(table, pd.factorize(truth, sort=True)[0])


def collection(name: str) -> dict[str, Labelled]:
    paths = sorted(data_file(f"data/{name}").glob("*.csv*"))
    own = [p for p in paths if pd.read_csv(p, nrows=0).columns[-1] in ("label", "outlier")]
    names = [path.name.partition(".")[0] for path in own[: sized(len(own), small=1)]]
    return {one: labelled(name, one) for one in names}


def curved(n_rows: int, dim: int) -> Labelled:
    """Return two linked rings, or in two columns one ring within another, turned at random."""
    rng = np.random.default_rng(0)
    ring, angle = rng.integers(0, 2, n_rows), rng.uniform(0, 2 * np.pi, n_rows)
    X = rng.normal(0, 0.08, (n_rows, dim))
    if dim == 2:
        X += (1 + ring[:, None]) * np.column_stack([np.cos(angle), np.sin(angle)])
    else:
        X[:, 0] += np.cos(angle) + ring
        X[np.arange(n_rows), 1 + ring] += np.sin(angle)
    return Labelled(pd.DataFrame(X @ np.linalg.qr(rng.normal(size=(dim, dim)))[0]), ring)


def with_categories(n_rows: int) -> Labelled:
    """Return three skewed clusters in ten columns of numbers and ten of five levels."""
    rng = np.random.default_rng(0)
    truth = rng.integers(0, 3, n_rows)
    X = np.exp(rng.normal(size=(3, 10))[truth] + rng.normal(size=(n_rows, 10)))
    table = pd.DataFrame(X).add_prefix("x")
    for j in range(10):
        ends = rng.dirichlet(np.ones(5), 3).cumsum(axis=1)[:, :-1]
        codes = (rng.random((n_rows, 1)) > ends[truth]).sum(axis=1)
        table[f"c{j}"] = pd.Categorical.from_codes(codes, [*"abcde"])
    return Labelled(table, truth)
