import gzip
import json
import random
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import copulakit as ck
from peak_files import replicates, write_peaks

CHR21 = "chr21/rep1.narrowPeak.gz chr21/rep2.narrowPeak.gz"
SP1 = "sp1_broad/rep1.broadPeak.gz sp1_broad/rep2.broadPeak.gz"
RUNS = {
    "chr21": CHR21,
    "chr21_peak_list": f"{CHR21} -p chr21/pooled.narrowPeak.gz",
    "sp1_broad": f"{SP1} --input-file-type broadPeak",
    "h3k27ac_wt12": "h3k27ac/WT_rep1.narrowPeak.gz h3k27ac/WT_rep2.narrowPeak.gz --rank p.value",
    "macs2_tied": "macs2_tied/rep1.narrowPeak.gz macs2_tied/rep2.narrowPeak.gz --rank p.value",
}


def rows(path="idrValues.txt", **options):
    return pd.read_csv(path, sep="\t", header=None, **options)


@pytest.fixture
def real(shared, run):
    for folder in (shared / "data" / "peaks").iterdir():
        Path(folder.name).symlink_to(folder)
    return shared / "reference" / "idr_tool"


@pytest.fixture
def pair(run):
    """Write the replicates a and b, and return them."""
    files = replicates()
    for name, peaks in zip("ab", files, strict=True):
        write_peaks(name, peaks)
    return files


@pytest.fixture
def result(run):
    def result(flags):
        done = run(f"idr {flags} -o - --quiet")
        assert (done.status, done.err) == (0, "")
        return done.out

    return result


@pytest.mark.sweep
@pytest.mark.parametrize("name", RUNS)
def test_the_idr_tools_results(run, real, name):
    done = run(f"idr --samples {RUNS[name]}")
    ours, theirs = rows(dtype=str), rows(real / f"{name}.txt.gz", dtype=str)
    rate = 11 if theirs.shape[1] == 20 else 10
    fitted = [4, rate - 1, rate]
    pd.testing.assert_frame_equal(ours.drop(columns=fitted), theirs.drop(columns=fitted))
    assert np.isfinite(ours[fitted].astype(float)).all(axis=None)
    assert ("heavy ties" in done.err) == ("note" in done.err) == (name == "macs2_tied")
    if name != "macs2_tied":
        a, b = (table[rate].astype(float) >= -np.log10(0.05) for table in (ours, theirs))
        assert (a & b).sum() / (a | b).sum() > 0.99
        assert (ours[4].astype(int) - theirs[4].astype(int)).abs().mean() < 3


def test_three_real_replicates_are_one_model(run, real):
    files = " ".join(f"h3k27ac/WT_rep{i}.narrowPeak.gz" for i in (1, 2, 3))
    facts = json.loads(run(f"idr -s {files} --rank p.value --json").out)
    assert (rows().shape, facts["notes"]) == ((facts["rows"], 24), [])
    model = ck.IDR().fit(rows()[[14, 18, 22]].to_numpy())
    assert (model.reproducible() == (rows()[4] >= 540)).mean() > 0.95


def test_swapped_files_and_shuffled_rows_give_the_same_values(run, real, result):
    for name in ("rep1", "rep2"):
        lines = gzip.decompress(Path(f"chr21/{name}.narrowPeak.gz").read_bytes()).splitlines(True)
        random.Random(0).shuffle(lines)
        Path(name).write_bytes(b"".join(lines))
    for flags in ("", "--solver lbfgs", "-p chr21/pooled.narrowPeak.gz --use-nonoverlapping-peaks"):
        run(f"idr -s {CHR21} {flags} -o first")
        run(f"idr -s rep2 rep1 {flags} --random-seed 5 -o second")
        swapped = rows("second", dtype=str)[[*range(12), *range(16, 20), *range(12, 16)]]
        np.testing.assert_array_equal(rows("first", dtype=str), swapped)


def test_columns_follow_from_the_rates(run, pair):
    done = run("idr -s a b --output-header --probabilities --peak-names -l log.txt --verbose")
    table = pd.read_csv("idrValues.txt", sep="\t")
    assert (done.status, done.out, done.err, table.shape) == (0, "", "", (400, 24))
    assert table["signalValue"].is_monotonic_decreasing
    np.testing.assert_allclose(
        table["neg_log10_idr"], -np.log10(table["idr"].clip(1e-5)), atol=1e-5
    )
    np.testing.assert_allclose(table["score"], (-125 * np.log2(table["idr"])).clip(0, 1000), atol=1)
    assert (table["rep2_names"] == "peak" + (table["start"] // 1000).astype(str)).all()
    kept = table["idr"] <= 0.05
    assert (table["start"][kept] < 160_000).mean() > 0.9
    assert f"Rows with IDR <= 0.05: {kept.sum()}/400" in Path("log.txt").read_text()
    assert "Solver pem" in Path("log.txt").read_text()


def test_thresholds(run, pair):
    run("idr -s a b --probabilities")
    everything = rows()
    few, some = ((everything[21] <= limit).sum() for limit in (0.01, 0.1))
    assert f"Rows with IDR <= 0.1: {some}/400" in run("idr -s a b -i 0.1").err
    pd.testing.assert_frame_equal(
        rows(), everything[everything[21] <= 0.1].iloc[:, :20].reset_index(drop=True)
    )
    log = run("idr -s a b -i 0.1 --soft-idr-threshold 0.01").err
    assert f"Rows reported: {some}/400" in log
    assert f"<= 0.01: {few}/400" in log
    assert run("idr -s a b --only-merge-peaks -i 0.5").status == 0
    assert Path("idrValues.txt").read_text() == ""


def test_output_layouts(run, pair, result):
    narrow = [line.split("\t") for line in result("-s a b").splitlines()]
    layouts = {
        "broadPeak": [*range(9), 10, 11, 12, 13, 14, 16, 17, 18],
        "bed": [*range(6), 10, 11, 12, 13, 14, 16, 17, 18],
    }
    for kind, columns in layouts.items():
        expected = ["\t".join(row[j] for j in columns) for row in narrow]
        assert result(f"-s a b --output-file-type {kind}").splitlines() == expected
    old, row = result("-s a b --use-old-output-format").splitlines()[200].split("\t"), narrow[200]
    assert old[:9] + old[11:] == [row[0], *row[12:14], ".", row[14], *row[16:18], ".", row[18], "."]
    assert float(old[10]) == pytest.approx(10 ** -float(row[11]), abs=1e-5)
    merged_only = result("-s a b --only-merge-peaks").splitlines()[0].split("\t")
    assert [merged_only[j] for j in (4, 10, 11)] == ["0", "-0.000000", "-0.000000"]
    run("idr -s a b -o packed.txt.gz")
    assert gzip.decompress(Path("packed.txt.gz").read_bytes()).decode() == result("-s a b")


@pytest.mark.sweep
@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: gzip.compress(text.encode()),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("peak", "pïc ").encode("cp1252"),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\t", "  ").encode(),
        lambda text: text.replace("\n", "\t\n").rstrip().encode(),
        lambda text: text.replace("\t1000\t", "\t1e+03\t").replace("chr1", '"chr1"').encode(),
        lambda text: (
            "browser hide all\ntrack name=x\n#c\n\n" + text.replace("\n", "\n\n")
        ).encode(),
        lambda text: ("chrom\tstart\tend\n" + text).encode(),
    ],
)
def test_files_saved_in_other_ways(pair, result, change):
    Path("c").write_bytes(change(Path("a").read_text()))
    assert result("-s c b") == result("-s a b")


def test_other_input_types(run, pair, result):
    expected = result("-s a b --output-file-type bed")
    for name, peaks in zip("ab", pair, strict=True):
        write_peaks(f"{name}.bed", peaks, 6)
        write_peaks(f"{name}.broad", peaks, 9)
        write_peaks(f"{name}.flat", [peak._replace(summit=-1) for peak in peaks])
        lines = (
            f"{p.chrom}\tx\tpeak\t{p.start}\t{p.end}\t{p.signal}\t.\t.\tID=a b\n" for p in peaks
        )
        Path(f"{name}.gff").write_text("##gff-version 3\n" + "".join(lines) + "##FASTA\n>x\nACGT\n")
    for flags in ("", "--input-file-type bed", "--rank score", "--rank 5"):
        assert result(f"-s a.bed b.bed {flags}") == expected
    assert result("-s a.gff b.gff --input-file-type gff --rank score") == expected
    assert result("-s a.gff b.gff") == expected
    assert result("-s a.broad b.broad") == result("-s a b --output-file-type broadPeak")
    assert "a.bed is read as bed" in run("idr -s a.bed b.bed").err
    run("idr -s a.flat b.flat")
    assert (rows()[[9, 15, 19]] == -1).all(axis=None)


def test_peaks_missing_from_some_replicates(run):
    for name, peaks, gone in zip("abc", replicates(dim=3), (0, 30, 50), strict=True):
        write_peaks(name, peaks[: 400 - gone])
    for flags, count in [
        ("", 350),
        ("--min-replicates 2", 370),
        ("--use-nonoverlapping-peaks", 400),
    ]:
        assert run(f"idr -s a b c {flags}").status == 0
        assert len(rows()) == count
    lone = rows()[rows()[1] == 399_000]
    assert lone.iloc[0, 16:].tolist() == [-1, -1, 0, -1] * 2


def test_summits_of_one_region_share_their_best_rate(run, pair):
    for name, peaks in zip("ab", pair, strict=True):
        write_peaks(name, peaks + [p._replace(summit=150, signal=p.signal / 9) for p in peaks[:50]])
    run("idr -s a b -p a")
    apart = rows().groupby(1)[10]
    assert apart.nunique().max() == 2
    run("idr -s a b -p a --use-best-multisummit-IDR --plot")
    pd.testing.assert_series_equal(rows()[10], apart.transform("max"))
    for name in ("idrValues.txt.png", "idrValues.txt.noalternatesummitpeaks.png"):
        with Image.open(name) as picture:
            assert picture.width > 1000


def test_model_flags(run, pair):
    flags = "--initial-mu 2.2 --initial-sigma 1.3 --initial-rho 0.7 --initial-mix-param 0.3"
    facts = json.loads(run(f"idr -s a b {flags} --fix-mu --fix-sigma --json").out)
    assert (facts["mu"], facts["sigma"]) == (2.2, 1.3)
    facts = json.loads(run(f"idr -s a b {flags} --max-iter 0 --json").out)
    assert (facts["noise_weight"], facts["rho"]) == pytest.approx((0.7, 0.7))
    loose, tight = (
        json.loads(run(f"idr -s a b --convergence-eps {x} --json").out) for x in (0.01, 1e-8)
    )
    assert loose["iterations"] < tight["iterations"]
    weak = "--initial-mu 0.5 --initial-sigma 2 --initial-rho 0.9 --max-iter 0"
    assert run(f"idr -s a b {weak}").status == 0
    assert rows()[10].iloc[-1] == 0
    run(f"idr -s a b {weak} --dont-filter-peaks-below-noise-mean")
    assert rows()[10].iloc[-1] > 0
    assert "IDR 2.0.3" in run("idr --version").out


def test_negative_scores_need_their_flag(run, refused, pair, result):
    write_peaks("c", [peak._replace(signal=peak.signal - 1) for peak in pair[0]])
    assert "--allow-negative-scores" in refused("idr -s c b")
    assert len(result("-s c b --allow-negative-scores").splitlines()) == 400


def test_without_matplotlib_the_run_goes_on(run, pair, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    done = run("idr -s a b --plot")
    assert (done.status, "no plot is drawn" in done.err, len(rows())) == (0, True, 400)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("chr1\tten\t20\t.\t0\t.\t1\t1\t1\t5", "c, line 402, column 2: 'ten' is not a finite"),
        ("chr1\t30\t20\t.\t0\t.\t1\t1\t1\t5", "c, line 402, column 3: '20' is before"),
        ("chr1\t-3\t20\t.\t0\t.\t1\t1\t1\t5", "column 2: '-3' is not a position"),
        ("chr1\t1\t1e30\t.\t0\t.\t1\t1\t1\t5", "column 3: '1e30' is not a position"),
        ("chr1\t10\t20\t.\t0\t.\tNaN\t1\t1\t5", "c, line 402, column 7: 'NaN'"),
        ("chr1\t10\t20\t.\t0\t.\t1,5\t1\t1\t5", "c, line 402, column 7: '1,5'"),
        ("chr1\t10\t20\t.\t0\t.\t1\t1\t1\t-2", "column 10: '-2'"),
        ("chr1\t10\t20", "c, line 402, column 10: is missing: narrowPeak needs 10 columns"),
        ("\0\1\2x", "c: it is not a text file"),
    ],
)
def test_a_bad_line_is_named(refused, pair, line, message):
    Path("c").write_text("# note\n" + Path("a").read_text() + line)
    assert message in refused("idr -s b c")


def test_too_few_shared_peaks(refused, pair):
    write_peaks("seven", pair[0][:7])
    assert "only 7 peaks are shared, and at least 20 are needed (7 in seven, 400 in b)" in refused(
        "idr -s seven b"
    )
    write_peaks("c", [peak._replace(chrom=peak.chrom[3:]) for peak in pair[0]])
    assert "chromosomes differently: '1' in c, 'chr1' in b" in refused("idr -s c b")
    write_peaks("c", [peak._replace(strand="+") for peak in pair[0]])
    assert "strands differently" in refused("idr -s c b")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-s a", "two or more"),
        ("-s a gone", "gone: No such file"),
        ("-s a empty", "empty: it holds no peaks"),
        ("-s a cut.gz", "cut short"),
        ("-s a b -o a", "is an input"),
        ("-s a b --rank q.value", "has the signal 2.5"),
        ("-s a b --rank height", "--rank for narrowPeak must be"),
        ("-s a b --rank 12", "--rank 12 needs 12 columns"),
        ("-s a b --min-replicates 3", "more than the 2 files"),
        ("-s a b --absolute", "--absolute goes with --table"),
        ("-s a b --plot --only-merge-peaks", "nothing to --plot"),
        ("--table a --rank score", "--rank goes with --samples"),
        ("", "one of the arguments"),
    ],
)
def test_mistakes(refused, pair, flags, message):
    Path("empty").touch()
    Path("cut.gz").write_bytes(gzip.compress(Path("a").read_bytes())[:-50])
    assert message in refused(f"idr {flags}")


def test_generated_damage_gives_a_result_or_one_line(run, pair):
    data, rng = Path("a").read_bytes()[:1500], random.Random(0)
    for _ in range(150):
        damaged = bytearray(data[: rng.choice([5, 60, len(data)])])
        for _ in range(rng.choice([1, 3, 30])):
            at = rng.randrange(len(damaged))
            damaged[at : at + 1] = rng.choice(
                [b"\t", b"\n", b" ", b"-", b'"', b"e9", b"\xff", b"#"]
            )
        Path("c").write_bytes(damaged)
        done = run("idr -s c b --only-merge-peaks --peak-names --quiet")
        assert (done.status, done.err.count("copulakit: error: ")) in ((0, 0), (1, 1))
        assert done.status == 0 or any(
            word in done.err for word in ("error: c", "error: b", "shared")
        )


@pytest.fixture
def genes(run):
    u = ck.copulas.reproducibility_mixture(0.6, 2.5, 1, 0.8).rvs(500, random_state=0)
    signs = np.random.default_rng(0).choice([-1, 1], 500)
    table = pd.DataFrame(
        {"id": [f"{i:04}" for i in range(500)], "p": (1 - u[:, 0]) ** 2, "t": signs * u[:, 1]}
    )
    table.to_csv("genes.csv", index=False)
    return table, ck.IDR().fit(u)


def test_a_table_keeps_its_ids(run, genes):
    table, model = genes
    done = run("idr --table genes.csv --small-is-strong p --absolute t --plot")
    written = pd.read_csv("genes_idr.csv", dtype={"id": str})
    pd.testing.assert_frame_equal(written[["id", "p", "t"]], table)
    np.testing.assert_allclose(written["idr"], model.idr_, rtol=1e-3)
    np.testing.assert_array_equal(written["label"], model.reproducible())
    assert (done.err, Path("genes_idr.csv.png").exists()) == ("", True)
    run("idr --table genes_idr.csv --small-is-strong p --absolute -i 0.05 -o again.tsv")
    again = pd.read_csv("again.tsv", sep="\t")
    np.testing.assert_allclose(again["idr"], written["idr"][written["label"] == 1])


def test_table_mistakes(run, refused, genes):
    assert "if they are p-values" in run("idr --table genes.csv --absolute t").err
    assert "but the columns used are p, t" in refused("idr --table genes.csv --absolute id")
    genes[0].assign(p=genes[0]["p"].mask(genes[0].index == 3)).to_csv("gaps.csv", index=False)
    assert "1 labelled although values are missing" in run("idr --table gaps.csv").out
    assert pd.read_csv("gaps_idr.csv")["idr"].between(0, 1).all()
    run("idr --table gaps.csv --skip-missing --small-is-strong p --absolute")
    assert pd.read_csv("gaps_idr.csv")["label"][3] == -1
    genes[0][:5].to_csv("few.csv", index=False)
    assert "has 5 rows" in refused("idr --table few.csv")


def test_peak_files_need_no_slow_import(pair):
    code = "import sys, copulakit.cli as c; c.main('idr -s a b'.split()); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert {"pandas", "sklearn", "scipy.stats"} & set(done.stdout.split()) == {"pandas"}
