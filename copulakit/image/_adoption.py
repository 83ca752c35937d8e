"""Applies a fitted model to another image, whose bands may be in another order or scale."""

import warnings
from dataclasses import replace

import numpy as np

from copulakit._support.names import listed
from copulakit._support.typing import Floats
from copulakit.image._colours import Colours, informative_channels
from copulakit.io.images._bands import positions_by_name
from copulakit.io.images._description import Description
from copulakit.margins._calibration import Calibration
from copulakit.margins._encoding import Bands
from copulakit.mixture._model import Model

_REACH = 5  # spreads, since a projection may not have kept its bands' ranges


def _by_name(brought: Bands, description: Description, are_chosen: bool) -> list[int] | None:
    """`are_chosen` says that the user has listed the bands, and so may mean others."""
    wanted, names = brought.names, description.band_names
    if not (wanted and names):
        return None
    found = positions_by_name(wanted, names)
    if not (absent := [name for name, at in zip(wanted, found, strict=True) if at is None]):
        return [at for at in found if at is not None]
    if brought.count is None or are_chosen:
        return None
    problem = (
        f"the model needs the bands {listed(absent, 10)}, but the image has {listed([*names], 10)}"
    )
    if len(absent) < len(wanted):
        raise ValueError(
            f"{problem}. If others stand for them, list the bands in the model's order"
        )
    warnings.warn(f"{problem}, so they are taken in their order", stacklevel=5)
    return None


def _by_position(brought: Bands, colours: Colours, description: Description) -> list[int]:
    count, dim = len(colours.constants), len(brought.channels)
    if brought.count == count:
        return list(brought.channels)
    channels = [*range(count)] if count == dim else informative_channels(colours, ())
    if len(channels) != dim and description.bad_bands:
        channels = informative_channels(colours, description.bad_bands)
    if len(channels) != dim:
        raise ValueError(
            f"the model was fitted to {dim} channels, "
            f"but this image has {len(channels)} that differ"
        )
    return channels


def _ranges(model: Model) -> Floats:
    """Return the least and the greatest value that it expects of each band."""
    if model.encoding.bands and (context := model.encoding.bands.context):
        return context.mixing.ranges(_REACH)
    if projection := model.encoding.projection:
        return projection.center[:, None] + np.outer(projection.unit, [-_REACH, _REACH])
    columns = model.encoding.uncoded or model.margins.columns
    return np.array([one.values[[0, -1]] for one in columns])


def _readings(brought: Bands, declared: Calibration | None) -> dict[str, Calibration | None]:
    """List the ways to read the stored numbers. The first is the one that the files state."""
    stored = {"as they are stored": None}
    if brought.count is None:  # older models, and those of tables, took the stored numbers
        return stored | ({"with the image's scale": declared} if declared else {})
    own = brought.calibration
    if declared:
        return {"": declared} | ({} if own else stored)
    return stored | ({"with the scale of the model's own image": own} if own else {})


def adopt(model: Model, colours: Colours, description: Description, are_chosen: bool) -> Model:
    brought = model.encoding.bands
    assert brought is not None
    named = _by_name(brought, description, are_chosen)
    channels = named or _by_position(brought, colours, description)
    declared, ranges = description.to_physical, _ranges(model)
    readings = _readings(brought, declared and declared.of_bands(channels))
    for number, (how, calibration) in enumerate(readings.items()):
        stored = np.sort(calibration.stored(ranges.T).T) if calibration else ranges
        if colours.share_outside(channels, stored) <= 0.5:
            if number:
                warnings.warn(
                    f"the values suit the model only {how}, and are so read", stacklevel=4
                )
            break
    else:
        message = "most pixels lie outside the model's range; is the bit depth the same?"
        warnings.warn(message, stacklevel=4)
        calibration = next(iter(readings.values()))
    return model.encoded(bands=replace(brought, channels=channels, calibration=calibration))
