"""Tied values against a known truth: ``python scripts/ties_study.py``."""

import sys
from itertools import product
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from scipy import stats

import copulakit as ck
from copulakit import copulas
from copulakit.copulas._latent import standard_mixture
from copulakit.copulas._latent_boxes import LatentBoxes
from studies import CHECKS, header, row

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from box_oracle import draw_latent, log_probability, one_factor, tied, uneven_cuts

KINDS = (2, 3, 5, 10, 30, "zeros", "mixed")
STRENGTHS = (0.3, 0.6, 0.9)
SEEDS = range(5)


def box_errors(df: float | None, n_levels: int, dim: int, correlation: float) -> np.ndarray:
    rng, loadings = np.random.default_rng(0), np.full(dim, correlation**0.5)
    z = draw_latent(loadings, df, 100, rng)
    lower, upper = np.empty_like(z), np.empty_like(z)
    for j, column in enumerate(z.T):
        edges = (stats.t(df) if df else stats.norm).ppf([0, *uneven_cuts(n_levels, rng), 1])
        levels = np.searchsorted(edges, column)
        lower[:, j], upper[:, j] = edges[levels - 1], edges[levels]
    mixture = standard_mixture(np.linalg.cholesky(one_factor(loadings)), df)
    found = LatentBoxes(lower.T, upper.T).posterior(mixture)[0]
    return np.abs(found - log_probability(lower, upper, loadings, df))


def estimate_error(name: str, kind: int | str, strength: float, dim: int, seed: int) -> float:
    rng = np.random.default_rng(seed)
    if name in ("GMCM", "SMCM"):
        truth = (
            copulas.Gaussian(strength, dim)
            if name == "GMCM"
            else copulas.StudentT(strength, 4, dim)
        )
        model = getattr(ck, name)(1, random_state=0).fit(tied(truth.rvs(5000, rng), kind, rng))
        matrix = model.covariances_[0] if name == "GMCM" else model.scales_[0]
        return matrix[np.triu_indices(dim, 1)].mean() - strength
    family, tau = getattr(copulas, name), np.arcsin(strength) * 2 / np.pi
    X = tied(family.from_tau(tau, dim).rvs(5000, rng), kind, rng)
    return family.fit(ck.pseudo_observations(X)).copula.tau - tau


def chosen_size(seed: int) -> int:
    rng = np.random.default_rng(seed)
    u = copulas.Gaussian(rng.uniform(0.2, 0.8), 3 + seed % 3).rvs(1000, rng)
    X = tied(u, int(rng.integers(3, 8)), rng)
    return ck.select_components(
        ck.GMCM(random_state=seed), X, range(1, 4)
    ).best_estimator.n_components


def main() -> None:
    run = Parallel(n_jobs=-1)
    header(*CHECKS)
    settings = list(product((2, 3, 5, 10), range(2, 7), STRENGTHS))
    for name, df in {"normal": None, "Student, df 4": 4, "Student, df 1": 1}.items():
        errors = np.array(run(delayed(box_errors)(df, *setting) for setting in settings))
        row(
            f"Error of a tied row's log-probability, {name}",
            f"Mean {errors.mean():.4f}, worst {errors.max():.3f}",
        )

    biases = []
    for name in ("GMCM", "SMCM", "Clayton", "Frank", "Gumbel", "Joe"):
        cases = product(KINDS, STRENGTHS, (2, 6), SEEDS)
        errors = np.reshape(run(delayed(estimate_error)(name, *c) for c in cases), (-1, len(SEEDS)))
        biases.append(f"{name} {np.abs(errors.mean(axis=1)).max():.3f}")
    row("Largest bias of a correlation or tau, over 42 kinds of tied table", ", ".join(biases))

    sizes = run(delayed(chosen_size)(seed) for seed in range(100))
    row("BIC takes ratings from one population for one cluster", f"{sizes.count(1)} of 100")


if __name__ == "__main__":
    main()
