"""Turns arrays on a grid into units, each with its values along one axis."""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from math import prod
from typing import Any

import numpy as np

from copulakit._support.extras import import_extra
from copulakit._support.names import unused_name
from copulakit._support.typing import Array, Floats, Indices
from copulakit.chunks._detect import comes_from
from copulakit.distributions._axes import HORIZONTAL, Field, degrees_of, role_of, value_axes
from copulakit.distributions._variables import Values

MOST_VALUES = 5 * 10**8
_BOUNDS_NAME = re.compile(r"\w+_(bnds|bounds|vertices)|(bounds|vertices)_\w+")


@dataclass(frozen=True, eq=False)
class Grid:
    variables: dict[str, Values]
    along: dict[str, str]  # each variable's axis of values
    sizes: dict[str, int]  # the other axes, in the order of the units
    fields: Mapping[str, Field]

    def on_grid(self, name: str) -> Array:
        """Return a coordinate at each unit."""
        own = self.fields[name].long_axes
        values = self.fields[name].read().reshape([*own.values()])
        values = values.transpose([list(own).index(axis) for axis in self.sizes if axis in own])
        values = values.reshape([own.get(axis, 1) for axis in self.sizes])
        return np.broadcast_to(values, [*self.sizes.values()]).ravel()

    def coordinates(self) -> list[str]:
        """List the coordinates that do not vary within a unit."""
        return [
            name
            for name, one in self.fields.items()
            if (one.is_coordinate or degrees_of(name, one))
            and name not in self.variables
            and one.long_axes.items() <= self.sizes.items()
            and 0 not in one.shape
        ]

    def degrees(self, role: str) -> str | None:
        """Name the latitudes ("Y") or the longitudes ("X")."""
        found = (n for n in self.coordinates() if degrees_of(n, self.fields[n]) == role)
        return next((name for name in found if self.fields[name].long_axes), None)

    def latitude_like(self) -> str | None:
        """Name the latitudes, or else a rotated or projected axis that runs north."""
        axes = (axis for axis in self.sizes if axis in self.coordinates())
        northward = (axis for axis in axes if role_of(axis, self.fields) == "Y")
        return self.degrees("Y") or next(
            (a for a in northward if self.fields[a].kind in "iuf"), None
        )

    def dataset(self, labels: Indices, probabilities: Floats) -> Any:
        """Put results on the grid, with its coordinates, their bounds and its map projection."""
        xarray = import_extra("xarray", "formats", "putting labels on a grid")

        def copied(name: str) -> Any:
            one = self.fields[name]
            axes = one.long_axes
            values = one.read().reshape([*axes.values()])
            return xarray.Variable([*axes], values, dict(one.attributes), {"_FillValue": None})

        names = self.coordinates()
        mapping = self.fields[next(iter(self.variables))].attribute("grid_mapping")
        extras = [mapping, *(self.fields[name].attribute("bounds") for name in names)]
        taken, shape = {*self.fields, *self.sizes} - {*self.variables}, [*self.sizes.values()]
        shared = {"grid_mapping": mapping} if mapping in self.fields else {}
        about_labels = {"long_name": "class", "comment": "-1 where a cell has no values"}
        axis = unused_name("component", taken)
        by_class = probabilities.T.reshape(-1, *shape)
        results = {
            unused_name("label", taken): (
                [*self.sizes],
                labels.reshape(shape).astype(np.int16),
                about_labels | shared,
            ),
            unused_name("probability", taken): ([axis, *self.sizes], by_class, shared),
        }
        results |= {name: copied(name) for name in extras if name in self.fields}
        coordinates = {name: copied(name) for name in names if name not in results}
        return xarray.Dataset(results, coordinates | {axis: np.arange(len(by_class), dtype="i2")})


def _candidates(fields: Mapping[str, Field], least_axes: int) -> list[str]:
    """List the arrays of data: not coordinates, nor the bounds of cells."""
    bounds = {one.attribute(key) for one in fields.values() for key in ("bounds", "climatology")}
    return [
        name
        for name, one in fields.items()
        if one.kind in "iufb"
        and len(one.long_axes) >= least_axes
        and len(one.axes) >= 2
        and 0 not in one.shape
        and not (one.is_coordinate or name in bounds)
        and not (_BOUNDS_NAME.fullmatch(name) and min(one.long_axes.values()) <= 4)
    ]


def _chosen(
    fields: Mapping[str, Field], wanted: Sequence[str] | None, least_axes: int
) -> list[str]:
    usable = _candidates(fields, least_axes)
    for name in wanted or ():
        if name not in usable:
            raise ValueError(
                f"it has no variable {name!r} on a grid; it has {', '.join(usable) or 'none'}"
            )
    if not usable:
        raise ValueError("it has no array of numbers with two or more axes")
    data = [name for name in usable if not degrees_of(name, fields[name])] or usable
    most = max(len(fields[name].long_axes) for name in data)
    return list(wanted or [name for name in data if len(fields[name].long_axes) == most])


def _value_axis(name: str, fields: Mapping[str, Field], along: str | None, is_command: bool) -> str:
    one, flag = fields[name], "--along" if is_command else "the argument along"
    if along is not None:
        if along not in one.axes:
            raise ValueError(f"{name} has no axis {along!r}; it has {', '.join(one.axes)}")
        return along
    if not (axes := value_axes(one, fields)):
        lack = f"{name} has no axis of values, such as levels or times"
        if is_command:
            raise ValueError(f"{lack}; name one with {flag}")
        warnings.warn(f"{lack}, so {one.axes[-1]} is used; {flag} chooses", stacklevel=2)
        return one.axes[-1]
    if axes[1:] and role_of(axes[1], fields):
        warnings.warn(
            f"a unit's values are taken along {axes[0]}, and each {axes[1]} makes other units; "
            f"{flag} chooses",
            stacklevel=2,
        )
    return axes[0]


def _within(levels: Sequence[float], axis: str, length: int, fields: Mapping[str, Field]) -> Array:
    has_numbers = axis in fields and fields[axis].kind in "iuf" and fields[axis].shape == (length,)
    if axis in fields and fields[axis].kind in "mM":
        raise ValueError(f"the range of {axis} is in numbers; open it with decode_times=False")
    at = fields[axis].read() if has_numbers else np.arange(length)
    if not (is_kept := (at >= min(levels)) & (at <= max(levels))).any():
        raise ValueError(f"--levels leaves none: {axis} runs from {at.min():g} to {at.max():g}")
    return is_kept


def grid_of(
    fields: Mapping[str, Field],
    wanted: Sequence[str] | None,
    along: str | None,
    levels: Sequence[float] | None,
    is_command: bool,
) -> Grid:
    names = _chosen(fields, wanted, 2 if is_command else 1)  # Python may ask about one unit
    advice = "choose with --variables" if is_command else "pass only some variables"
    if is_command and (n_values := sum(prod(fields[name].shape) for name in names)) > MOST_VALUES:
        raise ValueError(
            f"its variables have {n_values:,} values, past the limit of {MOST_VALUES:,}; {advice}"
        )
    axes = {name: _value_axis(name, fields, along, is_command) for name in names}
    grids = [{a: n for a, n in fields[name].long_axes.items() if a != axes[name]} for name in names]
    for name, own in zip(names, grids, strict=True):
        if own != grids[0]:
            raise ValueError(f"{name} is on another grid than {names[0]}; {advice}")
    variables = {}
    for name, axis in axes.items():
        one = fields[name]
        order = [one.axes.index(a) for a in (*grids[0], axis)]
        length = one.shape[one.axes.index(axis)]
        kept = slice(None) if levels is None else _within(levels, axis, length, fields)
        values = np.moveaxis(one.read(), order, range(len(order))).reshape(-1, length)
        variables[name] = Values.of(values[:, kept])
    return Grid(variables, axes, grids[0], fields)


def fields_of(dataset: Any) -> dict[str, Field]:
    """Describe the arrays of an xarray Dataset."""
    return {
        str(name): Field(
            tuple(map(str, one.dims)),
            one.shape,
            one.dtype.kind,
            partial(np.asarray, one),
            one.attrs,
            one.encoding,
            name in dataset.coords,
        )
        for name, one in dataset.variables.items()
    }


def _ends_in_a_place(array: Any) -> bool:
    """Would the last axis, which holds the values of a plain array, be the wrong one?"""
    fields = fields_of(array.to_dataset(name="\0"))
    is_place = array.ndim > 1 and role_of(str(array.dims[-1]), fields) in HORIZONTAL
    return is_place and bool(value_axes(fields["\0"], fields))


def as_dataset(X: Any, along: str | None) -> Any:
    """Return X as an xarray Dataset if its named axes must decide how it is read, or else None."""
    if comes_from("xarray", X) and isinstance(X, Mapping):
        return X
    arrays = {X.name or "variable 0": X} if comes_from("xarray", X) else X
    is_mapping = isinstance(arrays, Mapping) and len(arrays) > 0
    are_named = is_mapping and all(comes_from("xarray", one) for one in arrays.values())
    if are_named and (along is not None or any(map(_ends_in_a_place, arrays.values()))):
        import xarray

        return xarray.Dataset(arrays)
    return None
