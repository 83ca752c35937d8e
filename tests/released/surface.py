"""Describes all that a program can rely on, and finds what a later version has broken.

To record a release, install it and run ``PYTHONPATH=tests python tests/released/surface.py FILE``.
"""

import argparse
import contextlib
import importlib
import inspect
import io
import json
import re
import sys
import tempfile
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from PIL import Image

import copulakit as ck
from copulakit.cli import main
from peak_files import replicates, write_peaks
from samples import blobs, striped_image

MODULES = ("copulakit", "copulakit.cli", "copulakit.copulas", "copulakit.plot")
COMMANDS = (
    "info",
    "segment photo.png -k 2-3 --save photo.ck --palette palette.csv",
    "segment photo.png -k 3 --joint",
    "segment absent.png photo.png -k 3",
    "predict photo.ck photo.png",
    "cluster table.csv -k 2-3 --save table.ck -o clusters.csv",
    "cluster table.csv -k 3 --model copula-mixture -o copula_mixture.csv",
    "predict table.ck table.csv -o predicted.csv",
    "idr --table scores.csv -o rates.csv",
    "idr --samples 0.narrowPeak 1.narrowPeak -o peaks.txt",
    "coclust genes.csv -k 2 -o genes_out.csv --groups groups.csv",
    "distributions units.npz -k 2-3 -o classes.csv",
)


def signature_of(function):
    parameters = inspect.signature(function).parameters.values()
    return [
        f"{p.kind.name} {p.name}" + ("" if p.default is p.empty else f"={p.default!r}")
        for p in parameters
        if p.name != "self"
    ]


def _members(name, kind):
    own = [base for base in kind.__mro__ if base.__module__.startswith("copulakit")]
    for member in {member for base in own for member in vars(base) if member[0] != "_"}:
        value = getattr(kind, member, None)
        if not member.startswith("set_"):  # scikit-learn makes these
            yield f"{name}.{member}", signature_of(value) if callable(value) else None
    yield from (
        (f"{name} is a {base.__name__}", None)
        for base in kind.__mro__
        if base.__module__.startswith("sklearn.base")
    )
    for member in ("fit_transform", "get_feature_names_out", "get_params", "set_params"):
        if hasattr(kind, member):
            yield f"{name}.{member}", None


def names():
    """Map each public name to its parameters, or to None if it cannot be called."""
    found = {}
    for module in map(importlib.import_module, MODULES):
        for short in module.__all__:
            name, value = f"{module.__name__}.{short}", getattr(module, short)
            is_called = callable(value) and short != "CopulaFit"  # only `fit` makes those
            found[name] = signature_of(value) if is_called else None
            found |= dict(_members(name, value)) if inspect.isclass(value) else {}
    declarations = Path(ck.__file__).with_name("cython_api.pxd").read_text("utf-8")
    for declaration in re.findall(r"^cdef int [^)]*\).*", declarations, re.MULTILINE):
        found[" ".join(declaration.split())] = None
    return found


def _inputs():
    rng = np.random.default_rng(0)
    return {
        "table": pd.DataFrame(blobs(90)[0], columns=["height", "width"]),
        "scores": ck.copulas.reproducibility_mixture(0.6, 2.5, 1, 0.8).rvs(400, 0),
        "genes": ck.copulas.Frank(9, 8).rvs(24, 0).T,
        "units": rng.normal(size=(80, 30)) + np.repeat([0, 2], 40)[:, None],
    }


def _shape_of(value):
    if isinstance(value, pd.DataFrame):
        return {"DataFrame": dict.fromkeys(map(str, value.columns))}
    if isinstance(value, np.ndarray):
        return f"array of kind {value.dtype.kind} with {value.ndim} axes"
    for kind in (bool, int, float, str, list, tuple, dict):
        if isinstance(value.item() if isinstance(value, np.generic) else value, kind):
            return kind.__name__
    return None


def _is_own(name):
    return not name.startswith(("_", "set_"))  # scikit-learn makes the latter


def attributes():
    """Map each estimator and result to its public attributes, with the kind of each."""
    data, quick = _inputs(), {"n_init": 1, "random_state": 0}
    mixture = ck.CopulaMixture(3, **quick).fit(data["table"])
    results = {
        "GMCM": ck.GMCM(3, **quick).fit(data["table"]),
        "SMCM": ck.SMCM(3, **quick).fit(data["table"]),
        "IDR": ck.IDR(**quick).fit(data["scores"]),
        "CoClust": ck.CoClust(2).fit(data["genes"]),
        "CopulaMixture": mixture,
        "CopulaMixture.margins_": mixture.margins_[0][0],
        "DistributionClustering": ck.DistributionClustering(2, **quick).fit(data["units"]),
        "select_components": ck.select_components(ck.GMCM(**quick), data["table"], [2, 3]),
        "segment": ck.segment(striped_image()[0], [2, 3], random_state=0),
        "Frank.fit": ck.copulas.Frank.fit(data["scores"]),
        "select_family": ck.copulas.select_family(data["scores"]),
        "coclust_scores": ck.coclust_scores([[0, 1]], [[0, 1]]),
        "tail_dependence": ck.copulas.Frank(2).tail_dependence,
    }
    found = {}
    for name, result in results.items():
        public = getattr(result, "_fields", None) or {*vars(result), *vars(type(result))}
        found[name] = {a: _shape_of(getattr(result, a)) for a in public if _is_own(a)}
    return found


def _actions(parser):
    found, n_positional = {}, 0
    for action in parser._actions:
        facts = {"default": str(action.default), "nargs": action.nargs}
        facts |= {"const": str(action.const), "choices": dict.fromkeys(action.choices or ())}
        n_positional += not action.option_strings
        for flag in action.option_strings or [f"positional {n_positional}"]:
            found[flag] = facts
        if action.required and action.option_strings:
            found.setdefault("required", []).append(action.option_strings[0])
    return {"required": []} | found


def flags():
    """Map each subcommand to its flags."""
    with mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True) as parse:
        parse.side_effect = StopIteration
        with contextlib.suppress(StopIteration):
            main([])
    parser = parse.call_args[0][0]
    commands = next(action.choices for action in parser._actions if action.choices)
    return {name: _actions(one) for name, one in {"": parser, **commands}.items()}


def _keys(value):
    return {key: _keys(inner) for key, inner in value.items()} if isinstance(value, dict) else None


def outputs():
    """Map some commands to their --json keys, and the tables that they write to their columns."""
    data, found = _inputs(), {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Image.fromarray(striped_image()[0]).save("photo.png")
        for name in ("table", "scores", "genes"):
            pd.DataFrame(data[name]).add_prefix("x").to_csv(f"{name}.csv", index=False)
        np.savez("units.npz", depth=data["units"])
        for number, peaks in enumerate(replicates()):
            write_peaks(f"{number}.narrowPeak", peaks)
        for command in COMMANDS:
            with contextlib.redirect_stdout(io.StringIO()) as out:
                main([*command.split(), "--json", "--quiet"])
            found[command] = _keys(json.loads(out.getvalue().splitlines()[0]))
        for path in Path().glob("*.csv"):
            found[path.name] = dict.fromkeys(pd.read_csv(path).columns)
    return found


PARTS = {part.__name__: part for part in (names, attributes, flags, outputs)}


def _parameter_breaks(old, new):
    """New parameters need a default, and must come after the old ones that go by position."""

    def positional(parameters):
        return [p for p in parameters if p.startswith("POSITIONAL")]

    def loosened(parameter):
        return parameter.replace("KEYWORD_ONLY", "POSITIONAL_OR_KEYWORD")

    lost = [p for p in old if p not in new and loosened(p) not in new]
    if lost:
        yield f"lost or changed {lost}"
    elif positional(new)[: len(positional(old))] != positional(old):
        yield "changed the order of its parameters"
    if needed := [p for p in new if p not in old and "=" not in p and "VAR_" not in p]:
        yield f"now needs {needed}"


def breaks(old, new, place=""):
    """Yield a sentence for all that `new` has lost or changed of `old`. Additions are fine."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, inner in old.items():
            where = f"{place} {key}".strip()
            yield from breaks(inner, new[key], where) if key in new else [f"{where} is gone"]
    elif isinstance(old, list) and isinstance(new, list):
        yield from (f"{place} {fault}" for fault in _parameter_breaks(old, new))
    elif old != new and (old is not None or place.endswith("nargs")):
        yield f"{place} was {old}, and is now {new}"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    record = {name: part() for name, part in PARTS.items()}
    lines = (
        f"{json.dumps(part)}: {{\n"
        + ",\n".join(f" {json.dumps(k)}: {json.dumps(v, sort_keys=True)}" for k, v in sorted(items))
        + "\n}"
        for part, items in ((part, found.items()) for part, found in record.items())
    )
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
