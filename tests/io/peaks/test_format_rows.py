import numpy as np
import pytest

from copulakit.io.peaks._format_rows import Numbers, Words, format_rows


@pytest.mark.parametrize("decimals", [0, 5, 6, 10])
@pytest.mark.parametrize("largest", [1e3, 9e9, 1e300])
def test_lines_are_those_of_printf(decimals, largest):
    rng = np.random.default_rng(0)
    halves = (rng.integers(0, 10**6, 2000) + 0.5) / 10**decimals
    any_size = rng.normal(size=2000) * 10.0 ** rng.integers(-12, 3, 2000)
    values = np.r_[halves, np.nextafter(halves, 0), any_size, 0, -0.0, 0.9999999, largest]
    integers, words = rng.integers(-5, 10**11, len(values)), ["a", "größe " * 300]
    columns = [Words(integers % 2, words), Numbers(values, decimals), Numbers(integers)]
    expected = [
        f"{words[i % 2]}\t{x:.{decimals}f}\t{i}\n" for x, i in zip(values, integers, strict=True)
    ]
    assert b"".join(format_rows(columns)).decode().splitlines(keepends=True) == expected
