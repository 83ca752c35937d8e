"""The same peaks, as each peak caller writes them, get the same rates."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from peak_files import replicates, write_peaks

FILES = [[p._replace(start=p.start + 5000, end=p.end + 5000) for p in own] for own in replicates()]
HOMER = "# HOMER Peaks\n#PeakID\tchr\tstart\tend\tstrand\tNormalized Tag Count\tfocus ratio\t"
HEADERS = {
    "homer": HOMER + "findPeaks Score\tp-value vs Control\n",
    "macs": "# MACS\n\nchr\tstart\tend\tlength\tabs_summit\tpileup\t-log10(pvalue)\t"
    "fold_enrichment\t-log10(qvalue)\tname\n",
    "macs 1.4": "# MACS 1.4.2\n\nchr\tstart\tend\tlength\tsummit\ttags\t-10*log10(pvalue)\t"
    "fold_enrichment\n",
    "epic2": "#Chromosome\tStart\tEnd\tPValue\tScore\tStrand\tChIPCount\tInputCount\tFDR\t"
    "log2FoldChange\n",
}
# x is the signal, p a raw p-value, and s and e the start and the end. `one` is the start from 1.
LINES = {
    "gappedPeak": "{c} {s} {e} p{i} 7 . {s} {e} 0 2 50,50 0,150 {x} 3 2",
    "gappedPeak without a thick part": "{c} {s} {e} p{i} 7 . 0 0 0 1 200 0 {x} 3 2",
    "bed of 12": "{c} {s} {e} p{i} {x} . {s} {e} 255,0,0 2 50,50, 0,150,",
    "bed of 9": "{c} {s} {e} p{i} {x} . {one} {e} 0",
    "bed of 4": "{c} {s} {e} {x}",
    "bed with a comment for a strand": "{c} {s} {e} p{i} {x} note{x}",
    "seacr": "{c} {s} {e} {x} 1.5 {c}:{one}-{e}",
    "sicer": "{c} {s} {e} 40 12 {p} {x} {p}",
    "epic2": "{c} {s} {e} {p} 9 . 40 12 {p} {x}",
    "homer": "{c}-{i} {c} {one} {e} + {x} 0.8 5 {p}",
    "macs": "{c} {one} {e} 200 {top} 30 3 {x} 2 p{i}",
    "macs 1.4": "{c} {one} {e} 200 {offset} 30 {x} 4",
    "narrowPeak with more columns": "{c} {s} {e} p{i} 7 . {x} 3 2 50 1.5 2.5",
    "broadPeak with a tenth column": "{c} {s} {e} p{i} 7 . {x} 3 2 gene{i}",
}


def write(layout, line=None, header=None, files=FILES):
    for name, peaks in zip("abc", files, strict=False):
        lines = (
            (line or LINES[layout]).format(
                c=p.chrom, s=p.start, e=p.end, x=p.signal, i=i, one=p.start + 1,
                top=p.start + p.summit + 1, offset=p.summit + 1, p=10 ** (-p.signal / 10),
            )
            for i, p in enumerate(peaks)
        )  # fmt: skip
        text = "".join(one.replace(" ", "\t") + "\n" for one in lines)
        Path(name).write_text((HEADERS.get(layout, "") if header is None else header) + text)


@pytest.fixture
def rates(run):
    def rates(flags):
        done = run(f"idr {flags} --output-file-type bed")
        assert done.status == 0, done.err
        table = pd.read_csv("idrValues.txt", sep="\t", header=None)
        return table[[1, 2, 7]].sort_values(1).to_numpy(), done.err

    return rates


@pytest.fixture
def expected(rates):
    for name, peaks in zip("xy", FILES, strict=True):
        write_peaks(name, peaks)
    return rates("-s x y")[0]


@pytest.mark.sweep
@pytest.mark.parametrize("layout", LINES)
def test_a_layout_is_recognised_by_its_content(rates, expected, layout):
    write(layout)
    found, said = rates("-s a b")
    np.testing.assert_array_equal(found, expected)
    assert f"a is read as {layout.split()[0]} and ranked by column" in said
    assert "--input-file-type and --rank override" in said


@pytest.mark.parametrize(
    ("layout", "line", "flags"),
    [
        ("sicer", None, "--rank p.value"),
        ("homer", None, "--rank p.value"),
        ("bed of 4", None, "--rank 4 --input-file-type bed"),
        ("sicer", None, "--rank 7 --input-file-type bed"),
        ("", "{c} {s} {e} . 7 . 1 {p} 2 50", "--rank p.value --small-is-strong"),
        ("", "{c} {s} {e} . 7 . 0 0 {x} 50", "--rank q.value"),
        ("", "p{i} 1 {one} {e} 0 {x}", ""),  # HOMER, with no header and numbers for chromosomes
    ],
)
def test_other_columns_and_raw_p_values(rates, expected, layout, line, flags):
    write(layout, line)
    np.testing.assert_array_equal(rates(f"-s a b {flags}")[0], expected)


def test_macs_summits_become_offsets(run):
    write("macs")
    run("idr -s a b")
    table = pd.read_csv("idrValues.txt", sep="\t", header=None)
    assert (table.shape[1], set(table[15]), set(table[19])) == (20, {50}, {51})


def test_raw_p_values_without_the_flag_get_a_note(rates):
    write(
        "bed of 4", files=[[p._replace(signal=0.1 / (1 + p.signal)) for p in own] for own in FILES]
    )
    assert "if they are p-values, pass --small-is-strong" in rates("-s a b")[1]


@pytest.mark.parametrize(
    ("line", "flags", "message"),
    [
        (LINES["gappedPeak"], "--input-file-type narrowPeak", "column 7: '5000' is in a column"),
        (LINES["bed of 9"], "--input-file-type broadPeak", "holds coordinates"),
        (LINES["bed of 12"], "--rank 8", "holds coordinates"),
        (LINES["bed of 4"], "--rank 2", "holds coordinates"),
        ("{c} {s} {e} p{i} {top}", "", "holds coordinates"),
        (LINES["bed of 9"], "--rank signal.value", "--rank for bed must be score or"),
        ("{c} {s} {e} {c} 1{s} 1{e} p{i} {x} + -", "", "a: it is BEDPE"),
        ("{c} {s} {e}", "", "a score to rank by needs 5 columns"),
        ("{c} {s} {e} -{x}", "--small-is-strong", "which a p-value cannot be"),
        (LINES["bed of 4"], "--small-is-strong p", "takes no names"),
        # Column 5 could be ranked in each of these, but it is not their signal.
        ("{c} {s} {e} p{i} {x} . 2,5 3,5 2,5 50", "", "column 7: '2,5' is not a finite number. W"),
        ("{c} {s} {e} p{i} {x} . 0 0 0 1 200 0 2,5 3 2", "", "column 13: '2,5' is not a finite"),
        ("{c} {s} {e} 40 {x} 0,01 2,5 0,02", "", "with a decimal point and no commas"),
    ],
)
def test_what_cannot_rank_peaks(refused, line, flags, message):
    write("", line)
    assert message in refused(f"idr -s a b {flags}")


def test_files_of_two_kinds(refused):
    write("seacr")
    write_peaks("x", FILES[0])
    assert "b: it seems to be seacr, but the first file is narrowPeak" in refused("idr -s x b")


def moved(peaks, by):
    return [p._replace(start=p.start + by, end=p.end + by) for p in peaks]


def plain_names(peaks):
    """Only a scaffold keeps its name, as between UCSC and Ensembl."""
    return [peaks[0], *(p._replace(chrom=p.chrom[3:]) for p in peaks[1:])]


def summits(peaks):
    return [p._replace(start=p.start + p.summit, end=p.start + p.summit + 1) for p in peaks]


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ([FILES[0], plain_names(FILES[1])], "name their chromosomes differently"),
        ([FILES[0], [p._replace(chrom="2L") for p in FILES[1]]], "no chromosome in common"),
        ([FILES[0], moved(FILES[1], 500)], "same genome build"),
        ([[p._replace(strand="+") for p in FILES[0]], moved(FILES[1], 500)], "same genome build"),
        ([*FILES, moved(FILES[1], 500)], "but c does not"),
        (list(map(summits, FILES)), "a holds summits"),
        ([[p._replace(end=p.end + 4000) for p in own] for own in FILES], "long chains"),
    ],
    ids=range(7),
)
def test_the_real_cause_of_few_matches(refused, files, cause):
    for name, peaks in zip("abc", files, strict=False):
        write_peaks(name, peaks)
    assert cause in refused(f"idr -s {' '.join('abc'[: len(files)])}")


def test_a_small_share_of_matches_gets_a_note(run):
    write("bed of 4", files=[FILES[0], FILES[1][:30] + moved(FILES[1][30:], 500)])
    done = run("idr -s a b")
    assert (done.status, "note: only 30 peaks are shared (400 in a" in done.err) == (0, True)


def test_macs_1_gives_the_summits_and_significance_that_macs_2_does(run):
    merged = []
    for line, header in [
        ("{c} {one} {e} 200 {offset} 30 {x}e1 4 1", HEADERS["macs 1.4"][:-1] + "\tFDR(%)\n"),
        ("{c} {one} {e} 200 {top} 30 {x} 4 2 .", HEADERS["macs"]),
    ]:
        write("macs", line, header)
        assert run("idr -s a b --rank p.value").status == 0
        merged.append(pd.read_csv("idrValues.txt", sep="\t", header=None).sort_values([0, 1]))
    np.testing.assert_allclose(*(table[[1, 2, 7, 9, 11, 15]] for table in merged), atol=1e-5)


def test_homer_without_a_control_is_ranked_by_its_local_p_value(rates):
    write("homer")
    expected = rates("-s a b --rank p.value")[0]
    write("homer", header=HEADERS["homer"].replace("Control", "Local"))
    np.testing.assert_array_equal(rates("-s a b --rank p.value")[0], expected)
