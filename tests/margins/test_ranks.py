import numpy as np
import pandas as pd
import pytest
from scipy.stats import rankdata

import copulakit as ck
from copulakit.margins._empirical import EmpiricalMargin
from copulakit.margins._sorting import sorting_order


@pytest.mark.parametrize("ties", ["average", "max"])
@pytest.mark.parametrize("dtype", ["u1", "i1", ">i2", "u2", "i8", "f4", ">f8", "?"])
def test_ranks_agree_with_scipy(ties, dtype):
    X = np.random.default_rng(0).integers(-128, 128, (500, 3)).astype(dtype)
    expected = rankdata(X.astype(float), ties, axis=0) / 501
    np.testing.assert_allclose(ck.pseudo_observations(X, ties), expected, rtol=1e-15)


@pytest.mark.parametrize("ties", ["average", "max"])
def test_weights_equal_repetition(ties):
    rng = np.random.default_rng(0)
    X, counts = rng.integers(0, 20, (50, 2)), rng.integers(0, 4, 50)
    weighted = ck.pseudo_observations(X, ties, sample_weight=counts).repeat(counts, axis=0)
    np.testing.assert_allclose(weighted, ck.pseudo_observations(X.repeat(counts, 0), ties), 1e-10)


def test_weights_that_sum_to_one_mean_the_whole_sample():
    u = ck.pseudo_observations([1, 2, 3, 4], sample_weight=[0.25] * 4)
    np.testing.assert_allclose(u, [0.2, 0.4, 0.6, 0.8])


def test_zeros_of_both_signs_tie():
    assert ck.pseudo_observations([0.0, -0.0, 1.0]).tolist() == [0.375, 0.375, 0.75]


def test_unseen_values_rank_between_their_neighbours():
    margin = EmpiricalMargin.learn(np.array([1.0, 2.0, 2.0, 5.0]), None)[0]
    ranks = margin.ranks_of(np.array([0, 1, 1.5, 2, 3, 5, 9.0]), "average") * 5
    np.testing.assert_allclose(ranks, [0.5, 1, 1.5, 2.5, 3.5, 4, 4.5])


def test_quantile_inverts_the_empirical_cdf():
    x, u = np.random.default_rng(0).integers(0, 9, 64), np.linspace(0, 1, 129)
    expected = np.quantile(x, u, method="inverted_cdf")
    np.testing.assert_array_equal(EmpiricalMargin.learn(x, None)[0].quantile(u), expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            {"X": pd.DataFrame({"a": [1, 2], "b": [1, np.inf]})},
            "infinity in column 'b', first at row 1",
        ),
        ({"X": [[1, 2], [np.inf, 3]]}, "infinity in column 0"),
        ({"X": [1, 2], "ties": "min"}, "ties must be one of"),
        ({"X": [1, 2], "sample_weight": [1, -1]}, "not negative"),
        ({"X": [1, 2], "sample_weight": [0, 0]}, "zero for every row"),
        ({"X": [1, 2], "sample_weight": [1e308, 1e308]}, "scale it down"),
        ({"X": [1, 2], "sample_weight": [1]}, "shape"),
    ],
)
def test_bad_input_names_its_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        ck.pseudo_observations(**arguments)


@pytest.mark.parametrize("n_values", [3, 10**9])
def test_columns_long_enough_to_be_sorted_in_steps(n_values):
    x = np.random.default_rng(0).integers(0, n_values, 1_200_000)
    np.testing.assert_allclose(ck.pseudo_observations(x), rankdata(x) / (len(x) + 1), rtol=1e-15)


@pytest.mark.sweep
@pytest.mark.parametrize("n", [4999, 5000, 2**16 + 1, 2**21 + 1])
def test_sorting_order_sorts_keys_that_differ_in_any_bit(n):
    rng = np.random.default_rng(0)
    close = 1 + rng.integers(0, 50, n) * 2.0**-52
    extremes = [-1e308, 1e308, 0.0, -0.0, 5e-324, -5e-324]
    kinds = [
        np.r_[close[6:] * rng.choice([-1, 3], n - 6), extremes],
        rng.integers(-(2**63), 2**63 - 1, n) >> rng.integers(0, 63, n),
        rng.normal(size=n),
        np.zeros(n),
    ]
    for keys in kinds:
        order = sorting_order(keys)
        np.testing.assert_array_equal(keys[order], np.sort(keys))
        assert np.bincount(order).max() == 1
