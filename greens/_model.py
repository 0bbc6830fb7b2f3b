"""A stack of flat, uniform layers over a half-space."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from greens._errors import GreensError

MAX_LAYERS = 500
COLUMNS = ("thickness_km", "vp_km_s", "vs_km_s", "density_g_cm3", "qp", "qs")


def layer_fault(layer: tuple[float, ...], is_first: bool, is_last: bool) -> str | None:
    """What makes a layer impossible, or None."""
    if len(layer) != len(COLUMNS) or not all(map(math.isfinite, layer)):
        return f"a layer needs six finite numbers ({', '.join(COLUMNS)})"
    thickness, vp, vs, density, qp, qs = layer
    is_water = vs == 0
    faults = (
        (thickness < 0, f"the thickness {thickness:g} km is negative"),
        (thickness == 0 and not is_last, "only the last layer, the half-space, has no thickness"),
        (is_water and (is_last or not is_first), "Vs is 0, but water can only be one layer on top"),
        (is_water and not 1.3 <= vp <= 1.7, f"Vs is 0, but Vp {vp:g} km/s is not that of water"),
        (vs >= vp, f"Vs {vs:g} is not below Vp {vp:g}; are the columns swapped?"),
        (not (is_water or 0.05 <= vs <= 10), f"Vs {vs:g} km/s is outside 0.05-10"),
        (vp > 20, f"Vp {vp:g} km/s is above 20"),
        (3 * vp**2 <= 4 * vs**2, f"Vp {vp:g} and Vs {vs:g} give a negative bulk modulus"),
        (not 0.5 <= density <= 15, f"the density {density:g} g/cm3 is outside 0.5-15"),
        (qp < 2 or (qs < 2 and not is_water), f"Qp {qp:g} and Qs {qs:g} must be at least 2"),
    )
    return next((message for wrong, message in faults if wrong), None)


@dataclass(frozen=True)
class VelocityModel:
    """A stack of flat, uniform layers over a half-space.

    Parameters
    ----------
    layers : sequence of sequences of six floats
        From the top: thickness in km, Vp and Vs in km/s at 1 Hz, density in g/cm3, Qp and Qs. The
        last is the half-space, whatever its thickness. A first layer with a Vs of 0 is water.
    name : str, optional
    notes : sequence of str, optional
        What was filled in or converted when the model was read.

    Examples
    --------
    >>> model = VelocityModel([(30, 6.2, 3.6, 2.8, 600, 300), (0, 8, 4.5, 3.3, 600, 300)])
    >>> model.layer_at(30)
    1
    """

    layers: tuple[tuple[float, ...], ...]
    name: str = field(default="custom", compare=False)
    notes: tuple[str, ...] = field(default=(), compare=False)

    def __post_init__(self) -> None:
        layers = [tuple(float(value) for value in layer) for layer in self.layers]
        if not 1 <= len(layers) <= MAX_LAYERS:
            raise GreensError(f"a model has 1 to {MAX_LAYERS} layers, not {len(layers)}")
        for number, layer in enumerate(layers, 1):
            if fault := layer_fault(layer, number == 1, number == len(layers)):
                raise GreensError(f"layer {number}: {fault}")
        layers[-1] = (0.0, *layers[-1][1:])
        object.__setattr__(self, "layers", tuple(layers))
        object.__setattr__(self, "notes", tuple(self.notes))

    def _column(self, name: str) -> np.ndarray:
        return np.array([layer[COLUMNS.index(name)] for layer in self.layers])

    @property
    def water_km(self) -> float:
        """The depth of the sea floor; 0 on land."""
        thickness_km, _, vs_km_s, *_ = self.layers[0]
        return thickness_km if vs_km_s == 0 else 0.0

    @property
    def solid(self) -> "VelocityModel":
        """The model without its water. Its depths count from the sea floor."""
        return replace(self, layers=self.layers[1:]) if self.water_km else self

    @property
    def tops_km(self) -> np.ndarray:
        """The depth of each layer's top."""
        return np.append(0, np.cumsum(self._column("thickness_km")[:-1])).round(9)

    @property
    def vp_km_s(self) -> np.ndarray:
        return self._column("vp_km_s")

    @property
    def vs_km_s(self) -> np.ndarray:
        return self._column("vs_km_s")

    @property
    def density_g_cm3(self) -> np.ndarray:
        return self._column("density_g_cm3")

    def layer_at(self, depth_km: float) -> int:
        """The index of the layer at a depth. An interface belongs to the layer below."""
        return max(0, int(np.searchsorted(self.tops_km, depth_km + 1e-9, side="right")) - 1)
