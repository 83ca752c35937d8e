"""The fit that GMCM, SMCM and TransformedMixture share."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_array, check_is_fitted

from copulakit._support.defaults import DefaultInt
from copulakit._support.missing import with_nan
from copulakit._support.typing import Array, Floats
from copulakit.chunks._detect import is_chunked
from copulakit.copulas._latent import in_order
from copulakit.estimators._access import describe_model, describe_run, settings_of
from copulakit.estimators._known import KnownLabels
from copulakit.estimators._queries import LatentMixtureModel
from copulakit.margins._categories import Categories
from copulakit.margins._encoding import Encoding
from copulakit.mixture import _validation
from copulakit.mixture._copies import fit_despite_copies
from copulakit.mixture._criteria import entropy
from copulakit.mixture._engine import NO_NUMBERS, fit_table, principal_projection, with_model
from copulakit.mixture._grouping import Grouping
from copulakit.mixture._rows import Rows, RowsInMemory
from copulakit.mixture._search import Fit
from copulakit.mixture._settings import Settings

_MOST_PILED = 0.02  # of the projected rows


def _warn_of_piles(projected: Rows) -> None:
    """Copies of a row fall on one point, without the intervals that their own ties stood for."""
    margin = projected.margins[0]
    if (share := margin.counts[margin.wide.indices].sum() / margin.totals[-1]) > _MOST_PILED:
        warnings.warn(
            f"{share:.0%} of the rows are copies of others, and principal components of such tied "
            "columns can hide their clusters. Fit them without n_dimensions",
            stacklevel=5,
        )


def _numbers_first(
    rows: Rows, categories: Categories, settings: Settings, names: Any
) -> tuple[Rows, Encoding, Any]:
    """Return the rows with their numbers projected, if that is asked for, and then their levels."""
    encoding, names = Encoding(categories=categories), categories.of_numbers(names)
    dim = max(1, rows.dim - len(categories))
    if settings.n_dimensions is not None and settings.n_dimensions < dim:
        numbers = rows.recoded(categories.numbers, dim) if categories else rows
        projection = principal_projection(numbers, settings.n_dimensions, names)
        encoding = replace(encoding, projection=projection)
        rows = rows.recoded(encoding, projection.dim + len(categories))
        _warn_of_piles(rows)
        return rows, encoding, None
    return rows.recoded(encoding, dim + len(categories)) if categories else rows, encoding, names


def fit_rows(
    rows: Rows, settings: Settings, categories: Categories, names: Any
) -> tuple[Fit, Callable[[], Any]]:
    """Also return a function that labels the rows, which are encoded already."""
    rows, encoding, names = _numbers_first(rows, categories, settings, names)
    settings = replace(
        settings,
        categories=categories.after(rows.dim - len(categories)),
        margins=NO_NUMBERS if categories.are_alone else settings.margins,
    )
    fit = fit_despite_copies(partial(fit_table, names=names), rows, settings)
    model = fit.model.encoded(projection=encoding.projection, categories=categories)
    copula = model.copula() if categories else fit.copula
    return replace(fit, model=model, copula=copula), partial(rows.labels, fit.model)


class EngineModel(LatentMixtureModel):
    def fit(
        self,
        X: ArrayLike,
        y: Any = None,
        sample_weight: ArrayLike | None = None,
        *,
        known_labels: ArrayLike | None = None,
    ) -> Self:
        """Learn the margins and fit the mixture.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Numbers, and for `TransformedMixture` categories too; a model of ranks needs two columns
            or more. An ordered category is a rating. NaN, NA and masked values are missing at
            random. A constant column is left out, with a warning.
            A Dask array, a Zarr store or a large memory-mapped array is fitted chunk by chunk,
            and every result that has one entry for each row is then a lazy Dask array.
        y : ignored
        sample_weight : array-like of shape (n_samples,), default=None
            How many times each row counts. Weights that average less than 1 are scaled up to that.
        known_labels : array-like of shape (n_samples,), default=None
            Whole numbers or strings, with -1, None or NaN where a row's class is unknown. Each
            class gets one component, and any others are free to find new classes. The default
            `n_components` grows to the number of classes. `classes_` then names the components,
            and `labels_`, `predict` and `sample` use those names.
        """
        known = KnownLabels.of(known_labels)
        settings = replace(settings_of(self), n_known=len(known.names) if known else 0)
        if isinstance(settings.n_components, DefaultInt):
            settings = replace(settings, n_components=max(settings.n_components, settings.n_known))
        _validation.check_parameters(settings)
        self._forget("classes_", "projection_")
        rows = self._rows(X, sample_weight, fitting=True)
        rows = rows.with_known(known.components()) if known else rows
        fit, label = fit_rows(rows, settings, self._vocabulary.categories, self._names)
        model, labels = fit.model, label()
        if known:
            classes = known.classes(model.n_clusters)
            labels = Grouping(classes).named(rows.as_known(labels))
            order = np.arange(len(classes)) if classes.dtype.kind == "U" else classes.argsort()
            components, grouping = in_order(model.components, order), Grouping(classes[order])
            fit = with_model(fit, replace(fit.model, components=components, grouping=grouping))
        self.labels_ = labels
        describe_run(self, fit.run, fit.n_parameters)
        describe_model(self, fit.model, fit.copula, fit.candidates)
        if fit.warning:
            warnings.warn(fit.warning, ConvergenceWarning, stacklevel=2)
        return self

    def fit_predict(
        self,
        X: ArrayLike,
        y: Any = None,
        sample_weight: ArrayLike | None = None,
        *,
        known_labels: ArrayLike | None = None,
    ) -> Array:
        """Fit, and return each row's most probable component, or its class where that is known."""
        return self.fit(X, sample_weight=sample_weight, known_labels=known_labels).labels_

    def inverse_transform(self, X: ArrayLike) -> Floats:
        """Return the rows on the data's scale that have these latent values. Gaps stay NaN."""
        check_is_fitted(self)
        model, is_projected = self._model, self._model.encoding.projection is not None
        if is_chunked(X):
            from copulakit.mixture._chunked.rows import ChunkedRows

            rows: Rows = ChunkedRows.of(X)
        else:
            rows = RowsInMemory(check_array(with_nan(X), ensure_all_finite="allow-nan"))
        if hasattr(X, "columns") and not is_projected:
            self._take_header(getattr(X, "_meta", X), fitting=False)
        if rows.dim != model.n_latent:
            raise ValueError(f"X must have the {model.n_latent} columns of `transform`")
        return self._shown(rows.map(model.inverse, self.n_features_in_))

    def icl(self, X: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Return the integrated completed likelihood on X. Lower is better.

        It is `bic`, less twice the log of each row's highest posterior probability. So it prefers
        clusters that are well apart.
        """
        rows = self._rows(X, sample_weight)
        return self._criteria(rows, entropy(self._model, rows))["icl"]
