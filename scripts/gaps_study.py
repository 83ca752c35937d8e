"""Clustering and imputation with missing values: ``python scripts/gaps_study.py FOLDER``.

FOLDER holds tables (NAME.csv.gz) whose last column is a label, which is not used.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer, KNNImputer
from sklearn.metrics import adjusted_rand_score

import copulakit as ck

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from box_oracle import true_posterior, with_gaps

MOST_ROWS = 3000


def clustering_scores(seed: int) -> tuple[float, float]:
    truth = ck.copulas.random_mixture(2 + seed % 3, 3 + seed % 4, random_state=seed)
    u, labels = truth.sample(2000, seed)
    u = with_gaps(u, 0.3, seed + 1)
    found = ck.GMCM(truth.n_components, random_state=seed).fit_predict(u / (1 - u))
    best = true_posterior(truth, u).argmax(axis=1)
    return adjusted_rand_score(labels, found), adjusted_rand_score(labels, best)


def imputation_errors(path: Path) -> str:
    """Errors are in each column's standard deviations, and the peers get standardised columns."""
    warnings.simplefilter("ignore")
    table = pd.read_csv(path).iloc[:, :-1]
    table = table.sample(min(len(table), MOST_ROWS), random_state=0)
    whole = table.loc[:, table.nunique() > 1].to_numpy(np.float64)
    X, center, unit = with_gaps(whole, 0.2, seed=0), whole.mean(axis=0), whole.std(axis=0)
    model = ck.select_components(ck.GMCM(random_state=0), X, range(1, 7)).best_estimator
    peers = [
        center + unit * peer.fit_transform((X - center) / unit)
        for peer in (IterativeImputer(random_state=0), KNNImputer())
    ]
    cells = []
    for method, power in (("median", 1), ("mean", 2)):
        errors = [((one - whole) / unit)[np.isnan(X)] for one in (model.impute(X, method), *peers)]
        cells += [f"{np.mean(np.abs(error) ** power) ** (1 / power):.3f}" for error in errors]
    return f"| {path.name.partition('.')[0]} | {model.n_components} | {' | '.join(cells)} |"


def main(folder: Path) -> None:
    run = Parallel(n_jobs=-1)
    found, best = np.transpose(run(delayed(clustering_scores)(seed) for seed in range(36)))
    print(
        f"ARI {found.mean():.3f}, against {best.mean():.3f} for the true parameters; "
        f"at least 90% of theirs in {(found >= 0.9 * best).sum()} of {len(found)} samples\n"
    )
    print("| Data | Components | MAE: medians | Iterative | KNN | RMSE: means | Iterative | KNN |")
    print("| --- " * 8 + "|")
    print(*run(map(delayed(imputation_errors), sorted(folder.glob("*.csv.gz")))), sep="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
