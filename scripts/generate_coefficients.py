"""Write csrc/simd/coefficients.h: ``python scripts/generate_coefficients.py``.

Each polynomial interpolates its function at Chebyshev nodes in 60-digit arithmetic, which is
within a small factor of the minimax polynomial of the same degree.
"""

from collections.abc import Callable
from pathlib import Path

import mpmath as mp

HEADER = Path(__file__).resolve().parents[1] / "csrc" / "simd" / "coefficients.h"
TAIL_TERMS = 24  # CK_TAIL_TERMS in copulakit.h
TAIL_PIVOT = 4


def exp_remainder(r: mp.mpf) -> mp.mpf:
    """Return (exp(r) - 1 - r) / r^2."""
    return mp.hyp1f1(1, 3, r) / 2


def log_remainder(square: mp.mpf) -> mp.mpf:
    """Return (2 atanh(s) - 2 s) / s^3 as a function of s^2."""
    return 2 * mp.hyp2f1(1, mp.mpf(3) / 2, mp.mpf(5) / 2, square) / 3


def scaled_normal_tail(x: mp.mpf) -> mp.mpf:
    """Return (t + pivot) exp(t^2 / 2) P(Z > t) as a function of x = (t - pivot) / (t + pivot)."""
    if x == 1:
        return 1 / mp.sqrt(2 * mp.pi)
    t = TAIL_PIVOT * (1 + x) / (1 - x)
    return (t + TAIL_PIVOT) * mp.exp(t * t / 2) * mp.ncdf(-t)


def c_array(comment: str, name: str, values: list[mp.mpf]) -> str:
    cells = [f"{float(value)!r}," for value in values]
    rows = ["    " + " ".join(cells[i : i + 3]) for i in range(0, len(cells), 3)]
    opening = f"static const double {name}[{len(values)}] = {{"
    return "\n".join([f"/* {comment} */", opening, *rows, "};\n"])


def polynomial(
    name: str, function: Callable[[mp.mpf], mp.mpf], interval: list[mp.mpf], terms: int
) -> str:
    coefficients, error = mp.chebyfit(function, interval, terms, error=True, asc=True)
    comment = f"Constant term first. Truncation error {mp.nstr(error, 2)}."
    return c_array(comment, name, coefficients)


def header_text() -> str:
    with mp.workdps(60):
        half_log2 = mp.log(2) / 2
        largest_ratio = (mp.sqrt(2) - 1) / (mp.sqrt(2) + 1)
        cosines = [mp.cospi(mp.mpf(i) / (2 * TAIL_TERMS)) for i in range(4 * TAIL_TERMS)]
        sections = [
            polynomial("EXP_REMAINDER", exp_remainder, [-half_log2, half_log2], 10),
            polynomial("EXP_SHORT_REMAINDER", exp_remainder, [-half_log2 / 16, half_log2 / 16], 5),
            c_array("2^(i / 16).", "EXP_STEPS", [2 ** (mp.mpf(i) / 16) for i in range(16)]),
            polynomial("LOG_REMAINDER", log_remainder, [0, largest_ratio**2], 7),
            f"#define TAIL_PIVOT {TAIL_PIVOT}.0\n",
            polynomial("NORMAL_TAIL", scaled_normal_tail, [-1, 1], TAIL_TERMS),
            c_array("cos(pi i / (2 CK_TAIL_TERMS)) over one period.", "TAIL_COSINES", cosines),
        ]
    opening = (
        "/* Written by scripts/generate_coefficients.py. Do not edit. */\n"
        "#ifndef CK_COEFFICIENTS_H\n#define CK_COEFFICIENTS_H\n"
    )
    return "\n".join([opening, *sections, "#endif\n"])


if __name__ == "__main__":
    HEADER.write_text(header_text())
