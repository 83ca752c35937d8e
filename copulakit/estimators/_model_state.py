"""What is saved of the one model, and of the estimators that hold it; see docs/saved-models.md."""

from dataclasses import replace
from typing import Any

import numpy as np

from copulakit._kernels import Mixture
from copulakit.chunks._detect import is_lazy
from copulakit.copulas._latent import with_chances
from copulakit.estimators._access import describe_model
from copulakit.estimators._classifier import describe_classes
from copulakit.estimators._merged import describe_merged
from copulakit.estimators._state import (
    RUN,
    State,
    estimator_state,
    is_finite,
    rebuilt_estimator,
    rebuilt_projection,
    require,
)
from copulakit.estimators._tables.vocabulary import Category, Vocabulary
from copulakit.margins._categories import Categories
from copulakit.margins._coding import Coding
from copulakit.margins._domain import Domain
from copulakit.margins._empirical import TIES, EmpiricalMargin
from copulakit.margins._encoding import Encoding
from copulakit.margins._kinds import KINDS
from copulakit.margins._spans import Spans
from copulakit.margins._transforms import BOX_USES, Transform, WarpTransform
from copulakit.margins._warp import Warp
from copulakit.margins._warp_space import WarpSpace, anchor
from copulakit.mixture._engine import kept_columns
from copulakit.mixture._grouping import Grouping
from copulakit.mixture._merging.tree import owners_at
from copulakit.mixture._model import Model

ATTRIBUTES = (*RUN, "n_parameters_")
_MERGED_ATTRIBUTES = tuple(name for name in ATTRIBUTES if name != "labels_")


def margin_state(margin: EmpiricalMargin) -> State:
    return {"values": margin.values, "counts": margin.counts}


def rebuilt_margin(state: State) -> EmpiricalMargin:
    values, counts = state["values"], state["counts"]
    size = len(values)
    are_finite = is_finite(values, size) and is_finite(counts, size, above=0)
    require(size and are_finite and (values[1:] > values[:-1]).all(), "margins")
    return EmpiricalMargin(values, counts)


def rebuilt_domain(kind: type, state: State) -> Domain:
    domain = Domain(**state)
    require(domain.low <= domain.high and isinstance(domain.is_whole, bool), "columns")
    if (levels := domain.levels) is not None:
        is_sound = len(levels) and is_finite(levels, len(levels))
        require(is_sound and (levels[1:] > levels[:-1]).all(), "columns")
    return domain


def rebuilt_coding(kind: type, state: State) -> Coding:
    coding = Coding(**state)
    dim, grouped = len(coding.low), [j for group in coding.groups for j in group]
    require(is_finite(coding.low, dim) and is_finite(coding.high, dim), "columns")
    for columns in (coding.kept, grouped):
        are_positions = all(type(j) is int and 0 <= j < dim for j in columns)
        require(are_positions and len(set(columns)) == len(columns), "columns")
    require(coding.kept and all(coding.groups), "columns")
    return coding


def state_with_model(estimator: Any, attributes: tuple[str, ...] = ATTRIBUTES) -> State:
    state, model = estimator_state(estimator, attributes), estimator._model
    margins, encoding, mixture = model.margins, model.encoding, model.components
    state |= {"ties": margins.ties, "box_use": margins.box_use}
    state["margins"] = [*map(margin_state, encoding.uncoded or margins.columns)]
    if model.grouping.names is not None:
        state["classes"] = model.grouping.names.tolist()
    if encoding.projection:
        state["projection"] = vars(encoding.projection)
    if encoding.coding:
        state |= {"coding": encoding.coding, "coded_margins": [*map(margin_state, margins.columns)]}
    state |= vocabulary_state(estimator)
    if mixture.chances is not None:
        state["chances"] = mixture.chances
    if not margins.kind:
        return state | {"copula": estimator.copula_}
    return state | {
        "mixture": [mixture.weights, mixture.means, mixture.factors, mixture.df],
        "kind": margins.kind,
        "warps": [[one.values, one.latent] for one in margins.warps],
        "reaches": np.array([one.reach for one in margins.warps]),
        "origins": margins.origins,
        "units": margins.units,
        "is_anchored": True,
    }


def mixture_state(estimator: Any) -> State:
    state, table = state_with_model(estimator), getattr(estimator, "candidates_", None)
    return state if table is None else state | {"candidates": table.to_dict("records")}


def classifier_state(estimator: Any) -> State:
    grouping, classes = estimator._model.grouping, estimator.classes_
    groups = {name: getattr(grouping, name) for name in ("owners", "sharpness", "biases")}
    state = state_with_model(estimator, ("n_features_in_",)) | {"grouping": groups}
    return state | {"labels": classes.tolist(), "label_type": classes.dtype.str}


def _rebuilt_warp(both: Any, reach: float) -> Warp:
    values, latent = both
    for knots in (values, latent):
        is_sound = len(knots) > 1 and is_finite(knots, len(values))
        require(is_sound and (knots[1:] > knots[:-1]).all(), "transforms")
    require(reach > 0, "transforms")
    return Warp(values, latent, float(reach))


def _warped(ranks: Transform, state: State) -> WarpTransform:
    warps = [_rebuilt_warp(*both) for both in zip(state["warps"], state["reaches"], strict=True)]
    kind, origins, units, dim = state["kind"], state["origins"], state["units"], len(ranks.columns)
    are_finite = is_finite(origins, dim) and is_finite(units, dim, above=0)
    require(kind in KINDS and len(warps) == dim and are_finite, "transforms")
    # Format 2 put a linear warp's 0 at the median, although the fit had it at the anchor.
    if kind == "linear" and "is_anchored" not in state:
        spans = [*map(Spans.of, ranks.columns)]
        anchors = anchor(WarpSpace.of(spans).cuts)
        pairs = zip(warps, anchors, strict=True)
        warps = [replace(one, latent=one.latent - at) for one, at in pairs]
        origins = origins + units * anchors * np.isclose(units, [one.unit for one in spans], atol=0)
    return WarpTransform(**vars(ranks), name=kind, warps=warps, origins=origins, units=units)


def rebuilt_components(weights: Any, means: Any, factors: Any, df: Any = None) -> Mixture:
    mixture = Mixture(weights, np.ascontiguousarray(means), np.ascontiguousarray(factors), df)
    require(not np.triu(mixture.factors, 1).any() and abs(weights.sum() - 1) < 1e-6, "components")
    return mixture


def with_rebuilt_chances(mixture: Mixture, categories: Categories, chances: Any) -> Mixture:
    if not categories:
        return mixture
    is_sound = is_finite(chances, mixture.n_components, sum(categories.sizes), above=0)
    require(is_sound and np.allclose(categories.totals(chances), 1), "categories")
    return with_chances(mixture, chances)


def vocabulary_state(estimator: Any) -> State:
    entries = [[j, one.levels, one.is_rating] for j, one in estimator._vocabulary.columns.items()]
    return {"vocabulary": entries} if entries else {}


def rebuilt_vocabulary(state: State) -> Vocabulary:
    dim, entries = state["attributes"]["n_features_in_"], state.get("vocabulary", [])
    positions = [j for j, _, _ in entries]
    are_positions = all(type(j) is int and 0 <= j < dim for j in positions)
    require(are_positions and positions == sorted(set(positions)), "categories")
    for _, levels, _ in entries:
        are_plain = isinstance(levels, list) and {*map(type, levels)} <= {str, bool, int, float}
        require(are_plain and len(set(levels)) == len(levels), "categories")
    return Vocabulary({j: Category(levels, bool(flag)) for j, levels, flag in entries}, dim)


def rebuilt_model(state: State) -> Model:
    categories, coding = rebuilt_vocabulary(state).categories, state.get("coding")
    dim = max(1, state["attributes"]["n_features_in_"] - len(categories))
    columns = own = [*map(rebuilt_margin, state["margins"])]
    projection = (
        rebuilt_projection(state["projection"], dim, len(own)) if "projection" in state else None
    )
    if coding:
        columns = [*map(rebuilt_margin, state["coded_margins"])]
        require(len(coding.low) == len(own) and len(coding.kept) == len(columns), "margins")
    mixture = rebuilt_components(*state["mixture"]) if "kind" in state else state["copula"]._latent
    box_use = state.get("box_use", "never")  # format 1 has none
    is_matched = mixture.dim in (len(own), len(columns)) and (projection or len(own) == dim)
    require(is_matched and state["ties"] in TIES, "margins")
    require(box_use in BOX_USES, "settings")
    if (names := state.get("classes")) is not None:
        names = np.array(names)
        require(names.shape == (mixture.n_components,) and names.dtype.kind in "iU", "classes")
    ranks = Transform(columns, state["ties"], box_use)
    margins = _warped(ranks, state) if "kind" in state else ranks
    encoding = Encoding(None, projection, coding, own if coding else None, categories)
    mixture = with_rebuilt_chances(kept_columns(mixture, coding), categories, state.get("chances"))
    return Model(margins, mixture, encoding, Grouping(names))


def _with_model(kind: type, state: State, attributes: tuple[str, ...]) -> tuple[Any, Model]:
    estimator = rebuilt_estimator(kind, state, attributes)
    if "vocabulary" in state:
        estimator._vocabulary = rebuilt_vocabulary(state)
    return estimator, rebuilt_model(state)


def rebuilt_mixture(kind: type, state: State) -> Any:
    estimator, model = _with_model(kind, state, ATTRIBUTES)
    require(model.name == kind.__name__, "components")
    copula = model.copula() if model.margins.kind else state["copula"]
    # Format 2 had the handicap within the criteria.
    lines = state.get("candidates", ())
    candidates = [one | {"handicap": one.get("handicap", 0.0)} for one in lines]
    describe_model(estimator, model, copula, candidates)
    names = model.grouping.names
    if names is not None and names.dtype.kind == "U" and hasattr(estimator, "labels_"):
        estimator.labels_ = names[estimator.labels_]
    return estimator


def rebuilt_classifier(kind: type, state: State) -> Any:
    estimator, model = _with_model(kind, state, ("n_features_in_",))
    grouping, dtype = Grouping(None, **state["grouping"]), np.dtype(state["label_type"])
    require(dtype.kind in "biufUO" and dtype.itemsize < 2**16 and model.margins.kind, "classes")
    classes, owners = np.array(state["labels"], dtype), np.asarray(grouping.owners)
    is_covered = owners.dtype.kind == "i" and np.array_equal(np.unique(owners), range(len(classes)))
    require(is_covered and classes.ndim == 1 and len(owners) == model.n_clusters, "classes")
    are_finite = is_finite(grouping.biases, len(classes)) and is_finite(grouping.sharpness, above=0)
    require(are_finite, "classes")
    describe_classes(estimator, replace(model, grouping=grouping), classes)
    return estimator


def merged_state(estimator: Any) -> State:
    state = state_with_model(estimator, _MERGED_ATTRIBUTES)
    leaves = None if is_lazy(estimator._leaves) else estimator._leaves
    return state | {
        "merges": estimator.linkage_,
        "n_clusters": estimator.n_clusters_,
        "leaves": leaves,
    }


def rebuilt_merged(kind: type, state: State) -> Any:
    estimator, model = _with_model(kind, state, _MERGED_ATTRIBUTES)
    merges, count, leaves = state["merges"], state["n_clusters"], state["leaves"]
    size = model.components.n_components
    joined = np.sort(merges[:, :2], axis=None) if is_finite(merges, size - 1, 4) else None
    is_tree = np.array_equal(joined, range(2 * size - 2))  # type: ignore[arg-type]
    require(is_tree and (np.arange(size, 2 * size - 1) > merges[:, :2].T).all(), "merges")
    require(type(count) is int and 1 <= count <= size and model.margins.kind, "clusters")
    are_leaves = leaves is None or (leaves.dtype == np.uint8 and leaves.max(initial=0) < size)
    require(are_leaves, "labels")
    grouping = Grouping(owners=owners_at(merges, model.components.weights, count), merges=merges)
    describe_merged(estimator, replace(model, grouping=grouping), leaves)
    return estimator
