"""The frequency-wavenumber integral: sampling, attenuation and the return to time."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from greens._errors import GreensError
from greens._functions import DELTA_S, FLAT_TO_HZ, NAMES, START_S, Greens
from greens._kernel import frequency_response
from greens._limits import DEPTH_LIMITS_KM, DISTANCE_LIMITS_KM, Progress, checked
from greens._model import VelocityModel
from greens._wavenumbers import Wavenumbers, bessel_table
from greens.threads import cores

MAX_SAMPLES = 1_000_000_000

_M_PER_NM = 1e-15  # the solver's unit, 1 / (GPa km^2)
_WRAP_DAMPING = 4.5  # what arrives after the series ends wraps round at exp(-4.5), or 1%
_DISCARDED_S = 24  # the end of the series, where undoing the damping amplifies ringing
_DISTANCES_AHEAD = 16
_VECTOR_LENGTH = 16  # the sums over a multiple of so many distances are the quickest


def compute(
    model: VelocityModel, distances_km: ArrayLike, depths_km: ArrayLike, *, threads: int = 0
) -> Greens:
    """Compute the ten functions at exact distances and depths.

    They are complete (near-field terms, static offset), sampled each second and unfiltered up to
    0.3 Hz.

    Parameters
    ----------
    model : VelocityModel
    distances_km : array_like
        Epicentral, from 1 to 2000 km.
    depths_km : array_like
        Of the source, from 0 to 800 km. Under water they count from the sea's surface, and the
        receiver is on the sea floor.
    threads : int
        How many to use; 0 for every core.

    Returns
    -------
    Greens
        In the order given.

    Examples
    --------
    >>> half_space = VelocityModel([(0, 6, 3.5, 2.7, 600, 300)])
    >>> compute(half_space, [50, 100], [10]).data.shape[:3]
    (2, 1, 10)
    """
    distances = checked(distances_km, "distance", DISTANCE_LIMITS_KM)
    depths = checked(depths_km, "depth", DEPTH_LIMITS_KM)
    if depths.min() < model.water_km:
        raise GreensError(
            f"depth {depths.min():g} km is in the water; the sea floor is at {model.water_km:g} km"
        )
    increasing, order = np.unique(depths, return_inverse=True)
    blocks = series_by_distance(model, distances, increasing, threads)
    return Greens(np.stack([block[order] for block in blocks]), distances, depths)


def sample_count(model: VelocityModel, distance_km: float, depth_km: float) -> int:
    """Enough samples for the slowest surface waves at 0.2 Hz, and 80 s more."""
    # Waves that the sea guides disperse so much that their Airy phase is far slower than sound.
    share = 0.6 if model.water_km else 0.8
    group_km_s = np.clip(share * _slowest_shear(model, 0.2), 0.8, 2.5)
    return int(np.ceil((np.hypot(distance_km, depth_km) / group_km_s + 80 - START_S) / DELTA_S)) + 1


def series_by_distance(
    model: VelocityModel,
    distances: np.ndarray,
    depths: np.ndarray,
    threads: int = 0,
    progress: Progress | None = None,
) -> Iterator[np.ndarray]:
    """Yield [depth, function, time] for each distance. Depths must increase.

    A depth in the water stands for the sea floor, so that one grid serves every model.
    """
    kept = sample_count(model, distances.max(), depths.max())
    size = len(distances) * len(depths) * len(NAMES) * kept
    if size > MAX_SAMPLES:
        raise GreensError(f"the grid needs {size:,} samples, over the limit of {MAX_SAMPLES:,}")
    length = 2 * fft.next_fast_len((kept + _DISCARDED_S + 1) // 2, real=True)
    damping = _WRAP_DAMPING / (length * DELTA_S)
    hertz = fft.rfftfreq(length, DELTA_S)[:-1]
    omega = 2 * np.pi * hertz - 1j * damping
    # A step of moment, the lead before the origin, and a roll-off to the Nyquist frequency.
    roll_off = np.clip((hertz - FLAT_TO_HZ) / (0.5 / DELTA_S - FLAT_TO_HZ), 0, 1)
    source = np.cos(np.pi / 2 * roll_off) ** 2 * np.exp(1j * omega * START_S) / (1j * omega)
    source = (source / DELTA_S).astype(np.complex64)
    undamp = (_M_PER_NM * np.exp(damping * DELTA_S * np.arange(kept))).astype(np.float32)

    def to_time(index: int) -> np.ndarray:
        spectrum = np.multiply(np.moveaxis(spectra[:, index], 0, -1), source, order="C")
        series = fft.irfft(spectrum, length)[..., :kept] * undamp
        # The static offset wraps round as a constant, which the quiet lead measures.
        series -= series[..., :8].mean(axis=-1, keepdims=True)
        return series

    with ThreadPoolExecutor(threads or cores()) as pool:
        spectra = _spectra(model, distances, depths, omega, pool.map, progress)
        # Some are always under way while the caller writes one, and never all in memory.
        under_way: deque[Future[np.ndarray]] = deque()
        for index in range(len(distances)):
            under_way.append(pool.submit(to_time, index))
            if len(under_way) > _DISTANCES_AHEAD:
                yield under_way.popleft().result()
        yield from (one.result() for one in under_way)


def _spectra(
    model: VelocityModel,
    distances: np.ndarray,
    depths: np.ndarray,
    omega: np.ndarray,
    mapper: Callable[..., Iterable[None]],
    progress: Progress | None,
) -> np.ndarray:
    """Impulse responses as [frequency, distance, depth, function]."""
    duration_s = 2 * len(omega) * DELTA_S + START_S
    sampling = Wavenumbers(distances.min(), distances.max(), model.vp_km_s.max(), duration_s)
    # A margin beyond the slowest surface wave's pole.
    hertz = omega.real / (2 * np.pi)
    last_waves = 1.2 * omega.real / _slowest_shear(model, np.maximum(hertz, hertz[1])) + 0.02
    step, counts = sampling.step, np.array([sampling.count(k) for k in last_waves])
    padded = np.pad(distances, (0, -len(distances) % _VECTOR_LENGTH))
    bessel = bessel_table(step * np.arange(counts.max()), padded)
    media, water = _media(model.solid, omega), _water(model, omega)
    tops, depths = model.solid.tops_km, np.maximum(depths - model.water_km, 0)
    spectra = np.empty((len(omega), len(distances), len(depths), len(NAMES)), np.complex64)

    def solve(i: int) -> None:
        summed = sampling.sample(omega[i].real, last_waves[i])
        frequency_response(step, *summed, media[i], water[i], tops, depths, bessel, spectra[i])

    for done, _ in zip(np.cumsum(counts), mapper(solve, range(len(omega)))):
        if progress:
            progress(done / counts.sum())
    # The surface is free of shear; all that the sum finds there is the edge of the load itself.
    for component in "ZRT":
        spectra[:, :, depths == 0, NAMES.index(f"{component}DS")] = 0
    return spectra


def _with_attenuation(speeds: np.ndarray, q: np.ndarray, omega: np.ndarray) -> np.ndarray:
    """Return complex speeds from those at 1 Hz, by Kjartansson's (1979) law of constant Q."""
    power = np.arctan(1 / q) / np.pi
    return np.asarray(speeds * np.cos(np.pi * power / 2) * (1j * omega / (2 * np.pi)) ** power)


def _media(model: VelocityModel, omega: np.ndarray) -> np.ndarray:
    """(w/Vp)^2, (w/Vs)^2 and mu as [frequency, layer, 3]."""
    layers, w = np.array(model.layers), omega[:, None, None]
    speeds = _with_attenuation(layers[:, 1:3], layers[:, 4:6], w)
    return np.concatenate([(w / speeds) ** 2, layers[:, 3:4] * speeds[..., 1:] ** 2], axis=-1)


def _water(model: VelocityModel, omega: np.ndarray) -> np.ndarray:
    """(w/Vp)^2, rho w^2 and the depth of the water as [frequency, 3]. On land the depth is 0."""
    _, vp, _, density, qp, _ = np.array(model.layers[0])
    squared = (omega / _with_attenuation(vp, qp, omega)) ** 2
    return np.stack([squared, density * omega**2, np.full_like(omega, model.water_km)], axis=-1)


def _slowest_shear(model: VelocityModel, hertz: np.ndarray | float) -> np.ndarray:
    """The least mean shear speed over a quarter wavelength: a thin soft layer guides no wave.

    In water the speed of sound takes its place.
    """
    speeds = np.where(model.vs_km_s > 0, model.vs_km_s, model.vp_km_s)
    depths = np.r_[model.tops_km, model.tops_km[-1] + 1e6]
    times = np.r_[0, np.cumsum(np.diff(depths) / speeds)]
    quarter = 0.25 / hertz
    reached = np.interp(np.add.outer(quarter, times[:-1]), times, depths)
    return (reached - depths[:-1]).min(axis=-1) / quarter
