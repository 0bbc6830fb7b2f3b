"""The response of the layer stack at one frequency, at every depth and distance.

By reciprocity, the surface displacement from a buried moment tensor is the tensor times the
strain that a surface load causes at its depth. So the stack is solved once for all depths.

With z down and time as exp(i w t), a harmonic of wavenumber k has radial, vertical and
transverse displacement U, W, V and tractions S, P, T. In a layer, with a and b the vertical
decay rates of P and S, g = k^2 + b^2, and the upper sign for waves going down:

    P waves   U = k,   W = -+a,   S = -+2 mu k a,   P = mu g
    SV waves  U = -+b, W = k,     S = mu g,         P = -+2 mu k b
    SH waves  V = 1,   T = -+mu b

Down-going waves are referred to the layer's top and up-going ones to its bottom, so every
exponential decays. Water lies on the stack as a load that follows the sea floor's vertical motion.
Units are km, s and g/cm3. A 2x2 matrix is a tuple in row order.
"""

import math

import numpy as np

from greens.compiling import compiled, helper

Matrix = tuple[complex, complex, complex, complex]

# A wave that has decayed by exp(-12), or 6e-6, on its way down is not followed further.
_NEGLIGIBLE_DECAY = 12.0
# So many wavenumbers are summed together: their Bessel functions stay in the processor's cache.
_BLOCK = 32
# The order of the Bessel function that each of the ten integrands goes with.
_BESSEL_ORDERS = (0, 0, 0, 1, 1, 1, 1, 2, 2, 3)


@helper
def _reciprocal(z: complex) -> complex:
    scale = 1 / (z.real * z.real + z.imag * z.imag)
    return complex(z.real * scale, -z.imag * scale)


@helper
def _root(z: complex) -> complex:
    """The square root with a positive real part."""
    larger = math.sqrt(0.5 * (math.sqrt(z.real * z.real + z.imag * z.imag) + abs(z.real)))
    smaller = 0.5 * z.imag / larger
    if z.real >= 0:
        return complex(larger, smaller)
    return complex(abs(smaller), math.copysign(larger, z.imag))


@helper
def _decay(rate: complex, length: float) -> complex:
    size = math.exp(-rate.real * length)
    return complex(size * math.cos(rate.imag * length), -size * math.sin(rate.imag * length))


@helper
def _times(x: Matrix, y: Matrix) -> Matrix:
    return (
        x[0] * y[0] + x[1] * y[2],
        x[0] * y[1] + x[1] * y[3],
        x[2] * y[0] + x[3] * y[2],
        x[2] * y[1] + x[3] * y[3],
    )


@helper
def _plus(x: Matrix, sign: float, y: Matrix) -> Matrix:
    return (x[0] + sign * y[0], x[1] + sign * y[1], x[2] + sign * y[2], x[3] + sign * y[3])


@helper
def _inverse(x: Matrix) -> Matrix:
    scale = _reciprocal(x[0] * x[3] - x[1] * x[2])
    return (x[3] * scale, -x[1] * scale, -x[2] * scale, x[0] * scale)


@helper
def _get(table: np.ndarray, row: int, at: int) -> Matrix:
    return (table[row, at], table[row, at + 1], table[row, at + 2], table[row, at + 3])


@helper
def _put(table: np.ndarray, row: int, at: int, x: Matrix) -> None:
    table[row, at], table[row, at + 1], table[row, at + 2], table[row, at + 3] = x


# Columns of the per-layer work table. For each plain int, numba would compile `_get` anew.
_RATES, _REFLECTION, _AMPLITUDE = np.array([0, 4, 8])
_SH_REFLECTION, _SH_AMPLITUDE, _WIDTH = 12, 13, 14


@helper
def _impedance(
    k: float, medium: np.ndarray, tops: np.ndarray, work: np.ndarray
) -> tuple[Matrix, complex, int]:
    """Carry traction over displacement up to the surface, for P-SV and SH.

    Also returns the last layer that the wave reaches. ``work`` receives, for each layer, the
    up-going amplitudes per down-going ones, and the down-going ones per displacement at its top.
    """
    last, decay = 0, 0.0
    while True:
        a, b = _root(k * k - medium[last, 0]), _root(k * k - medium[last, 1])
        height = tops[last + 1] - tops[last] if last + 1 < len(tops) else 0.0
        decay += b.real * height
        if last + 1 == len(tops) or decay > _NEGLIGIBLE_DECAY:
            _put(work, last, _RATES, (a, b, 0j, 0j))
            break
        _put(work, last, _RATES, (a, b, _decay(a, height), _decay(b, height)))
        last += 1

    kc = complex(k)
    impedance, sh_impedance = (0j, 0j, 0j, 0j), 0j
    for layer in range(last, -1, -1):
        a, b, across_a, across_b = _get(work, layer, _RATES)
        mu = medium[layer, 2]
        g, pa, pb = mu * (k * k + b * b), 2 * k * mu * a, 2 * k * mu * b
        motion, traction = (kc, -b, -a, kc), (-pa, g, g, -pb)
        reflection, sh_reflection = (0j, 0j, 0j, 0j), 0j
        if layer < last:
            motion_up, traction_up = (kc, b, a, kc), (pa, g, g, pb)
            r = _times(
                _inverse(_plus(_times(impedance, motion_up), -1.0, traction_up)),
                _plus(traction, -1.0, _times(impedance, motion)),
            )
            reflection = (r[0] * across_a, r[1] * across_b, r[2] * across_a, r[3] * across_b)
            r = reflection
            returned = (r[0] * across_a, r[1] * across_a, r[2] * across_b, r[3] * across_b)
            motion = _plus(motion, 1.0, _times(motion_up, returned))
            traction = _plus(traction, 1.0, _times(traction_up, returned))
            sh_reflection = (mu * b + sh_impedance) * _reciprocal(mu * b - sh_impedance) * across_b
        amplitude = _inverse(motion)
        impedance = _times(traction, amplitude)
        sh_amplitude = _reciprocal(1 + sh_reflection * across_b)
        sh_impedance = mu * b * (sh_reflection * across_b - 1) * sh_amplitude
        _put(work, layer, _REFLECTION, reflection)
        _put(work, layer, _AMPLITUDE, amplitude)
        work[layer, _SH_REFLECTION], work[layer, _SH_AMPLITUDE] = sh_reflection, sh_amplitude
    return impedance, sh_impedance, last


@helper
def _water_impedance(k: float, water: np.ndarray) -> complex:
    """Return the sea floor's normal traction over its displacement: -rho w^2 tanh(a H) / a.

    ``water`` holds (w/Vp)^2, rho w^2 and the depth H. The potential sinh(a z) leaves the sea's
    surface free of pressure. At long periods this is the inertia of the column, -rho H w^2.
    """
    a = _root(k * k - water[0])
    there_and_back = _decay(a, 2 * water[2].real)
    return complex(-water[1] * (1 - there_and_back) * _reciprocal(a * (1 + there_and_back)))


@helper
def _decays(
    a: complex,
    b: complex,
    depths: np.ndarray,
    start: int,
    stop: int,
    origin: float,
    out: np.ndarray,
) -> None:
    """P and S decay from ``origin`` to each depth; equal steps reuse one exponential."""
    previous, step, step_a, step_b, total_a, total_b = origin, 0.0, 1 + 0j, 1 + 0j, 1 + 0j, 1 + 0j
    for i in range(start, stop, 1 if stop > start else -1):
        gap = abs(depths[i] - previous)
        if abs(gap - step) > 1e-9:
            step, step_a, step_b = gap, _decay(a, gap), _decay(b, gap)
        total_a, total_b, previous = total_a * step_a, total_b * step_b, depths[i]
        out[i, 0], out[i, 1] = total_a, total_b


@helper
def _strains(
    k: float,
    weight: float,
    surface: tuple[Matrix, complex, int],
    water: np.ndarray,
    tops: np.ndarray,
    depths: np.ndarray,
    work: np.ndarray,
    decays: np.ndarray,
    out: np.ndarray,
) -> None:
    """Load the surface, and write the ten integrands to ``out[depth, integrand]``.

    ``surface`` and ``work`` are as `_impedance` leaves them.
    """
    impedance, sh_impedance, last = surface
    if water[2] != 0:
        impedance = _plus(impedance, -1.0, (0j, 0j, 0j, _water_impedance(k, water)))
    # Column 0 answers a radial load and column 1 a vertical one.
    c = _inverse(impedance)
    motion = (-weight * c[0], -weight * c[1], -weight * c[2], -weight * c[3])
    sh_motion = -weight * _reciprocal(sh_impedance)
    kc, from_top, from_bottom = complex(k), decays[0], decays[1]
    start = int(last < 0)  # 0, but no constant, for which numba would compile `_decays` once more
    for layer in range(last + 1):
        a, b, across_a, across_b = _get(work, layer, _RATES)
        down = _times(_get(work, layer, _AMPLITUDE), motion)
        up = _times(_get(work, layer, _REFLECTION), down)
        sh_down = work[layer, _SH_AMPLITUDE] * sh_motion
        sh_up = work[layer, _SH_REFLECTION] * sh_down
        stop = start
        while stop < len(depths) and (layer == last or depths[stop] < tops[layer + 1] - 1e-9):
            stop += 1
        _decays(a, b, depths, start, stop, tops[layer], from_top)
        if layer < last:
            _decays(a, b, depths, stop - 1, start - 1, tops[layer + 1], from_bottom)
        aa, ka, kb, g = a * a, 2 * k * a, k * b, k * k + b * b
        for i in range(start, stop):
            da, db = from_top[i, 0], from_top[i, 1]
            ua, ub = (from_bottom[i, 0], from_bottom[i, 1]) if layer < last else (0j, 0j)
            # For each load: horizontal strain -kU, vertical strain W', and shear S / mu.
            pd, pu, sd, su = down[0] * da, up[0] * ua, down[2] * db, up[2] * ub
            p, s = pd + pu, kb * (su - sd)
            r_flat, r_tall, r_shear = k * k * p + s, aa * p + s, ka * (pu - pd) + g * (sd + su)
            pd, pu, sd, su = down[1] * da, up[1] * ua, down[3] * db, up[3] * ub
            p, s = pd + pu, kb * (su - sd)
            z_flat, z_tall, z_shear = k * k * p + s, aa * p + s, ka * (pu - pd) + g * (sd + su)
            sd, su = sh_down * db, sh_up * ub
            t_flat, t_shear = k * (sd + su), b * (su - sd)
            out[i, 0], out[i, 1], out[i, 2] = z_flat, z_tall, r_shear + t_shear
            out[i, 3], out[i, 4], out[i, 5], out[i, 6] = r_flat, r_tall, z_shear, r_flat + t_flat
            out[i, 7], out[i, 8] = z_flat, t_shear - r_shear
            out[i, 9] = t_flat - r_flat
        start = stop
        if start == len(depths):
            break
        below = (down[0] * across_a, down[1] * across_a, down[2] * across_b, down[3] * across_b)
        motion = _plus(_times((kc, -b, -a, kc), below), 1.0, _times((kc, b, a, kc), up))
        sh_motion = sh_down * across_b + sh_up


@helper
def _depths_reached(k: float, medium: np.ndarray, tops: np.ndarray, depths: np.ndarray) -> int:
    decay, layer = 0.0, 0
    rate = _root(k * k - medium[0, 1]).real
    for i in range(len(depths)):
        depth = depths[i]
        while layer + 1 < len(tops) and tops[layer + 1] <= depth:
            decay += rate * (tops[layer + 1] - tops[layer])
            layer += 1
            rate = _root(k * k - medium[layer, 1]).real
        if decay + rate * (depth - tops[layer]) > _NEGLIGIBLE_DECAY:
            return i
    return len(depths)


@helper
def _add_block(
    integrands: np.ndarray, bessel: np.ndarray, block: np.ndarray, reached: int, sums: np.ndarray
) -> None:
    """Add the integrands of some wavenumbers, times J(k r), to the sums of each distance.

    They are taken four at a time, so that each sum is read and written a quarter as often.
    """
    for n in range(len(_BESSEL_ORDERS)):
        table = bessel[_BESSEL_ORDERS[n]]
        for z in range(reached):
            re, im, f = sums[n, z, 0], sums[n, z, 1], integrands[:, z, n]
            for i in range(0, len(block), 4):
                f0, f1, f2, f3 = f[i], f[i + 1], f[i + 2], f[i + 3]
                j0, j1 = table[block[i]], table[block[i + 1]]
                j2, j3 = table[block[i + 2]], table[block[i + 3]]
                for r in range(len(re)):
                    re[r] += f0.real * j0[r] + f1.real * j1[r] + f2.real * j2[r] + f3.real * j3[r]
                    im[r] += f0.imag * j0[r] + f1.imag * j1[r] + f2.imag * j2[r] + f3.imag * j3[r]


@compiled
def _sum_over_wavenumbers(
    step: float,
    indices: np.ndarray,
    weights: np.ndarray,
    medium: np.ndarray,
    water: np.ndarray,
    tops: np.ndarray,
    depths: np.ndarray,
    bessel: np.ndarray,
    work: np.ndarray,
    decays: np.ndarray,
    integrands: np.ndarray,
    sums: np.ndarray,
) -> None:
    for first in range(0, len(indices), _BLOCK):
        block = indices[first : first + _BLOCK]
        reached = _depths_reached(block[0] * step, medium, tops, depths)
        if reached == 0:
            break
        for row in range(len(block)):
            k, weight, near = block[row] * step, weights[first + row], depths[:reached]
            surface = _impedance(k, medium, tops, work)
            _strains(k, weight, surface, water, tops, near, work, decays, integrands[row])
        _add_block(integrands, bessel, block, reached, sums)


@compiled
def _combine(sums: np.ndarray, out: np.ndarray) -> None:
    """Form the ten Green's functions from the ten sums, for the real and imaginary parts alike."""
    for z in range(out.shape[1]):
        for r in range(out.shape[0]):
            for part in range(2):
                s, own = sums[:, z, part, r], out[r, z, :, part]
                z_flat, z_tall, shear_sum, r_flat, r_tall = s[0], s[1], s[2], s[3], s[4]
                z_shear, flat_sum, z_flat_j2, shear_gap, flat_gap = s[5], s[6], s[7], s[8], s[9]
                own[0] = -z_flat_j2
                own[1] = -z_shear
                own[2] = -2 * z_tall - z_flat
                own[3] = z_flat - z_tall
                own[4] = 0.5 * (flat_sum + flat_gap)
                own[5] = 0.5 * (shear_sum + shear_gap)
                own[6] = -2 * r_tall - r_flat
                own[7] = r_flat - r_tall
                own[8] = 0.5 * (flat_gap - flat_sum)
                own[9] = 0.5 * (shear_gap - shear_sum)


def aligned_zeros(shape: tuple[int, ...]) -> np.ndarray:
    """Return single-precision zeros that begin a cache line, where sums over them are quicker."""
    room = np.zeros(math.prod(shape) + 16, np.float32)
    return np.ndarray(shape, np.float32, room, offset=-room.ctypes.data % 64)


def frequency_response(
    step: float,
    indices: np.ndarray,
    weights: np.ndarray,
    medium: np.ndarray,
    water: np.ndarray,
    tops: np.ndarray,
    depths: np.ndarray,
    bessel: np.ndarray,
    out: np.ndarray,
) -> None:
    """Sum over the wavenumbers ``step * indices`` into ``out[distance, depth, function]``.

    ``medium`` holds (w/Vp)^2, (w/Vs)^2 and mu for each solid layer, and ``water`` is as for
    `_water_impedance`. ``depths`` increase from the top of the solid, and
    ``bessel[order, n, distance]`` is J(k r) at k = n * step.
    """
    spare = np.zeros(-len(indices) % 4, int)  # they fill the last four, and have no weight
    indices, weights = np.append(indices, indices[-1] + spare), np.append(weights, spare)
    work = np.empty((len(tops), _WIDTH), np.complex128)
    decays = np.empty((2, len(depths), 2), np.complex128)
    integrands = np.empty((_BLOCK, len(depths), len(_BESSEL_ORDERS)), np.complex64)
    sums = aligned_zeros((len(_BESSEL_ORDERS), len(depths), 2, bessel.shape[2]))
    layers = (medium, water, tops, depths)
    _sum_over_wavenumbers(step, indices, weights, *layers, bessel, work, decays, integrands, sums)
    _combine(sums, out[..., None].view(np.float32))
