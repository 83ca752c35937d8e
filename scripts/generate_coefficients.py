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


def log1p_remainder(r: mp.mpf) -> mp.mpf:
    """Return (log(1 + r) - r) / r^2."""
    return -mp.hyp2f1(1, 2, 3, -r) / 2


def scaled_normal_tail(x: mp.mpf) -> mp.mpf:
    """Return (t + pivot) exp(t^2 / 2) P(Z > t) as a function of x = (t - pivot) / (t + pivot)."""
    if x == 1:
        return 1 / mp.sqrt(2 * mp.pi)
    t = TAIL_PIVOT * (1 + x) / (1 - x)
    return (t + TAIL_PIVOT) * mp.exp(t * t / 2) * mp.ncdf(-t)


def quantile_ratio(w: mp.mpf) -> mp.mpf:
    """Return the normal quantile of u over 2 u - 1, as a function of w = -log(4 u (1 - u))."""
    centred = mp.sqrt(-mp.expm1(-max(w, mp.mpf(10) ** -30)))
    log_tail = -w - mp.log(2 * (1 + centred))
    return mp.findroot(lambda z: mp.log(mp.ncdf(-z)) - log_tail, mp.sqrt(1.6 * w)) / centred


def quantile_pieces() -> list[str]:
    """Return polynomials on (-1, 1) for w up to 6.25, its root up to 5, and its root up to 28."""

    def far(x: mp.mpf) -> mp.mpf:
        root = mp.exp(2.5 + x * mp.mpf(0.90625))
        return quantile_ratio(root**2) / root

    return [
        polynomial("QUANTILE_CENTRE", lambda x: quantile_ratio(3.125 * (x + 1)), [-1, 1], 25),
        polynomial("QUANTILE_TAIL", lambda x: quantile_ratio((3.75 + 1.25 * x) ** 2), [-1, 1], 25),
        polynomial("QUANTILE_FAR_TAIL", far, [-1, 1], 24),
    ]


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
        steps = [2 ** (mp.mpf(i) / 16) for i in range(16)]
        lost = [step / float(step) - 1 for step in steps]
        reciprocals = [mp.mpf(20 / i) for i in (*range(16, 31), 15)]
        sections = [
            polynomial("EXP_REMAINDER", exp_remainder, [-half_log2, half_log2], 10),
            polynomial("EXP_SHORT_REMAINDER", exp_remainder, [-half_log2 / 16, half_log2 / 16], 5),
            polynomial("EXP_SINGLE_REMAINDER", exp_remainder, [-half_log2, half_log2], 5),
            c_array("2^(i / 16).", "EXP_STEPS", steps),
            c_array("What rounding took from each step, relative to it.", "EXP_STEP_ERRORS", lost),
            polynomial("LOG_REMAINDER", log_remainder, [0, largest_ratio**2], 7),
            polynomial(
                "LOG_SHORT_REMAINDER", log1p_remainder, [-1 / mp.mpf(30), 1 / mp.mpf(30)], 9
            ),
            polynomial("LOG_SINGLE_REMAINDER", log_remainder, [0, largest_ratio**2], 3),
            c_array("20 / i for i from 15 to 30, at i mod 16.", "LOG_RECIPROCALS", reciprocals),
            c_array("Minus their logs.", "LOG_STEPS", [-mp.log(r) for r in reciprocals]),
            f"#define TAIL_PIVOT {TAIL_PIVOT}.0\n",
            polynomial("NORMAL_TAIL", scaled_normal_tail, [-1, 1], TAIL_TERMS),
            polynomial("NORMAL_SINGLE_TAIL", scaled_normal_tail, [-1, 1], 11),
            *quantile_pieces(),
            c_array("cos(pi i / (2 CK_TAIL_TERMS)) over one period.", "TAIL_COSINES", cosines),
        ]
    opening = (
        "/* Written by scripts/generate_coefficients.py. Do not edit. */\n"
        "#ifndef CK_COEFFICIENTS_H\n#define CK_COEFFICIENTS_H\n"
    )
    return "\n".join([opening, *sections, "#endif\n"])


if __name__ == "__main__":
    HEADER.write_text(header_text())
