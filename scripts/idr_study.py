"""The robustness study of Bilgrau et al. (2016), section 3.3: ``python scripts/idr_study.py``.

Each data set is fitted from one random start. A fit is at the best optimum if its log-likelihood
is within 0.01 of the best that a start at the truth, or thirty other starts, reach.
"""

import argparse
import warnings

import numpy as np

import copulakit as ck
from studies import CHECKS, header, row

TRUTH = (0.9, 3, 2, 0.5)
N_ROWS = 10_000


def main(n_fits: int) -> None:
    warnings.simplefilter("ignore")
    truth = ck.copulas.reproducibility_mixture(*TRUTH)
    gaps, estimates, noise_counts = [], [], []
    for seed in range(n_fits):
        X, is_signal = truth.sample(N_ROWS, seed)
        start = np.random.default_rng([1, seed]).uniform((0, 0, 0.1, 0), (1, 6, 4, 1))
        default, alone = (ck.IDR(init=start, n_init=n).fit(X) for n in ("auto", 1))
        thorough = ck.IDR(init=TRUTH, n_init=31, random_state=seed).fit(X)
        values = np.array([model.lower_bound_ for model in (default, alone, thorough)])
        gaps.append(N_ROWS * (values.max() - values[:2]))
        estimates.append([default.noise_weight_, default.mu_, default.sigma_, default.rho_])
        selected = is_signal[default.reproducible(0.05)]
        noise_counts.append([np.count_nonzero(selected == 0), len(selected)])

    default_share, alone_share = np.mean(np.array(gaps) < 0.01, axis=0)
    shares = np.divide(*np.transpose(noise_counts))
    print(f"Mean estimate {np.mean(estimates, axis=0).round(3)}, truth {TRUTH}")
    header(*CHECKS)
    row(
        "`IDR` reaches the best optimum (Bilgrau et al., section 3.3)",
        f"{default_share:.1%}; {alone_share:.1%} from one random start",
    )
    row("Noise among its rows at IDR 0.05", f"{shares.mean():.2%}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fits", type=int, default=1000)
    main(parser.parse_args().fits)
