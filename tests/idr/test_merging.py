import numpy as np
import pytest

from copulakit.idr import _match
from copulakit.idr._merge import merge_peaks
from copulakit.io.peaks._read import PeakReader
from peak_files import METHODS, Peak, crowded, merged_rows, write_peaks


@pytest.fixture
def read(tmp_path):
    def read(peaks):
        write_peaks(tmp_path / "peaks", peaks)
        return PeakReader().read(tmp_path / "peaks")[0]

    return read


def as_rows(merged):
    rows = merged.rows
    columns = [rows.chromosomes, rows.strands, rows.starts, rows.ends, rows.summits]
    for part in merged.replicates:
        columns += [part.starts, part.ends, part.signals, part.summits]
    return list(zip(*(column.tolist() for column in columns), strict=True))


def test_the_documented_example(read):
    first = read([Peak("chr1", ".", 100, 200, 5, 10), Peak("chr1", ".", 300, 400, 9, 50)])
    merged = merge_peaks([first, read([Peak("chr1", ".", 150, 350, 7, 20)])], None, "sum", 2)
    assert as_rows(merged) == [("chr1", ".", 100, 400, 160, 100, 400, 14, 30, 150, 350, 7, 20)]
    assert merged.rows.signals.tolist() == [21]


@pytest.mark.sweep
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("has_list", [False, True])
@pytest.mark.parametrize(("dim", "least"), [(2, 2), (2, 0), (3, 2)])
def test_crowded_peaks_merge_as_the_rules_say(read, method, has_list, dim, least):
    for seed, n in enumerate([3, 40, 100, 300]):
        rng = np.random.default_rng(seed)
        samples, listed = (
            [crowded(n, rng) for _ in range(dim)],
            crowded(n, rng) if has_list else None,
        )
        merged = merge_peaks([*map(read, samples)], listed and read(listed), method, least)
        expected = merged_rows(samples, listed, method, least)
        if method == "avg":  # rounding may order equal means either way
            assert sorted(as_rows(merged)) == sorted(row for _, row in expected)
        else:
            assert as_rows(merged) == [row for _, row in sorted(expected, key=lambda x: -x[0])]
        np.testing.assert_allclose(merged.rows.signals, sorted([s for s, _ in expected])[::-1])


@pytest.mark.parametrize("summit", [5, -1])
def test_one_long_chain_needs_few_comparisons(read, monkeypatch, summit):
    n = 5000
    monkeypatch.setattr(_match, "_MOST_PAIRS", 10 * n)
    chain = [Peak("chr1", ".", 10 * i, 10 * i + 15, i, summit) for i in range(n)]
    sample = read([*chain, Peak("chr1", ".", 0, 10 * n + 15, 0, -1)])
    merged = merge_peaks([sample, sample], read(chain), "sum", 2)
    assert merged.replicates[0].signals.tolist() == list(range(n))[::-1]
    pile = read([Peak("chr1", ".", 0, 50, 1, summit)] * 300)
    with pytest.raises(ValueError, match="overlapping pairs"):
        merge_peaks([pile, pile], pile, "sum", 2)
