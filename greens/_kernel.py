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
from numba import njit

from greens.compiling import compiled

Matrix = tuple[complex, complex, complex, complex]

# A wave that has decayed by exp(-11), or 2e-5, on its way down is not followed further.
_NEGLIGIBLE_DECAY = 11.0
# Wavenumbers per matrix product: the kernels of a block stay in the processor's cache.
BLOCK = 64

_inline = njit(inline="always", fastmath=True, error_model="numpy")


@_inline
def _reciprocal(z: complex) -> complex:
    scale = 1 / (z.real * z.real + z.imag * z.imag)
    return complex(z.real * scale, -z.imag * scale)


@_inline
def _root(z: complex) -> complex:
    """The square root with a positive real part."""
    larger = math.sqrt(0.5 * (math.sqrt(z.real * z.real + z.imag * z.imag) + abs(z.real)))
    smaller = 0.5 * z.imag / larger
    if z.real >= 0:
        return complex(larger, smaller)
    return complex(abs(smaller), math.copysign(larger, z.imag))


@_inline
def _decay(rate: complex, length: float) -> complex:
    size = math.exp(-rate.real * length)
    return complex(size * math.cos(rate.imag * length), -size * math.sin(rate.imag * length))


@compiled
def _times(x: Matrix, y: Matrix) -> Matrix:
    return (
        x[0] * y[0] + x[1] * y[2],
        x[0] * y[1] + x[1] * y[3],
        x[2] * y[0] + x[3] * y[2],
        x[2] * y[1] + x[3] * y[3],
    )


@compiled
def _plus(x: Matrix, sign: float, y: Matrix) -> Matrix:
    return (x[0] + sign * y[0], x[1] + sign * y[1], x[2] + sign * y[2], x[3] + sign * y[3])


@compiled
def _inverse(x: Matrix) -> Matrix:
    scale = _reciprocal(x[0] * x[3] - x[1] * x[2])
    return (x[3] * scale, -x[1] * scale, -x[2] * scale, x[0] * scale)


@_inline
def _get(table: np.ndarray, row: int, at: int) -> Matrix:
    return (table[row, at], table[row, at + 1], table[row, at + 2], table[row, at + 3])


@_inline
def _put(table: np.ndarray, row: int, at: int, x: Matrix) -> None:
    table[row, at], table[row, at + 1], table[row, at + 2], table[row, at + 3] = x


# Columns of the per-layer work table.
_RATES, _REFLECTION, _AMPLITUDE, _SH_REFLECTION, _SH_AMPLITUDE, _WIDTH = 0, 4, 8, 12, 13, 14


@compiled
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


@compiled
def _water_impedance(k: float, water: np.ndarray) -> complex:
    """Return the sea floor's normal traction over its displacement: -rho w^2 tanh(a H) / a.

    ``water`` holds (w/Vp)^2, rho w^2 and the depth H. The potential sinh(a z) leaves the sea's
    surface free of pressure. At long periods this is the inertia of the column, -rho H w^2.
    """
    a = _root(k * k - water[0])
    there_and_back = _decay(a, 2 * water[2].real)
    return complex(-water[1] * (1 - there_and_back) * _reciprocal(a * (1 + there_and_back)))


@compiled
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


@compiled
def _strains(
    k: float,
    weight: float,
    medium: np.ndarray,
    water: np.ndarray,
    tops: np.ndarray,
    depths: np.ndarray,
    work: np.ndarray,
    decays: np.ndarray,
    kernels: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    row: int,
) -> None:
    """Load the surface and fill one row of the kernels that go with J0, J1, J2 and J3."""
    impedance, sh_impedance, last = _impedance(k, medium, tops, work)
    if water[2] != 0:
        impedance = _plus(impedance, -1.0, (0j, 0j, 0j, _water_impedance(k, water)))
    j0, j1, j2, j3 = kernels
    # Column 0 answers a radial load and column 1 a vertical one.
    c = _inverse(impedance)
    motion = (-weight * c[0], -weight * c[1], -weight * c[2], -weight * c[3])
    sh_motion = -weight * _reciprocal(sh_impedance)
    kc, start, from_top, from_bottom = complex(k), 0, decays[0], decays[1]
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
            j0[row, i, 0], j0[row, i, 1], j0[row, i, 2] = z_flat, z_tall, r_shear + t_shear
            j1[row, i, 0], j1[row, i, 1], j1[row, i, 2] = r_flat, r_tall, z_shear
            j1[row, i, 3] = r_flat + t_flat
            j2[row, i, 0], j2[row, i, 1] = z_flat, t_shear - r_shear
            j3[row, i, 0] = t_flat - r_flat
        start = stop
        if start == len(depths):
            break
        below = (down[0] * across_a, down[1] * across_a, down[2] * across_b, down[3] * across_b)
        motion = _plus(_times((kc, -b, -a, kc), below), 1.0, _times((kc, b, a, kc), up))
        sh_motion = sh_down * across_b + sh_up


@compiled
def _depths_reached(k: float, medium: np.ndarray, tops: np.ndarray, depths: np.ndarray) -> int:
    decay, layer = 0.0, 0
    rate = _root(k * k - medium[0, 1]).real
    for i, depth in enumerate(depths):
        while layer + 1 < len(tops) and tops[layer + 1] <= depth:
            decay += rate * (tops[layer + 1] - tops[layer])
            layer += 1
            rate = _root(k * k - medium[layer, 1]).real
        if decay + rate * (depth - tops[layer]) > _NEGLIGIBLE_DECAY:
            return i
    return len(depths)


@compiled
def _accumulate(total: np.ndarray, bessel: np.ndarray, kernel: np.ndarray) -> None:
    flat = kernel.view(np.float32).reshape(len(kernel), -1)
    part = np.dot(bessel, flat)
    for i in range(part.shape[0]):
        for j in range(part.shape[1]):
            total[i, j] += part[i, j]


@compiled
def frequency_response(
    step: float,
    weights: np.ndarray,
    medium: np.ndarray,
    water: np.ndarray,
    tops: np.ndarray,
    depths: np.ndarray,
    bessel: np.ndarray,
    out: np.ndarray,
) -> None:
    """Sum over wavenumbers into ``out[distance, depth, function]``.

    ``medium`` holds (w/Vp)^2, (w/Vs)^2 and mu for each solid layer, and ``water`` is as for
    `_water_impedance`. ``depths`` increase from the top of the solid, and
    ``bessel[block, order, distance, i]`` is J(k r) at k = (BLOCK * block + i) * step.
    """
    work = np.empty((len(tops), _WIDTH), np.complex128)
    decays = np.empty((2, len(depths), 2), np.complex128)
    shape = (bessel.shape[2], len(depths))
    sum0 = np.zeros((shape[0], shape[1] * 6), np.float32)
    sum1 = np.zeros((shape[0], shape[1] * 8), np.float32)
    sum2 = np.zeros((shape[0], shape[1] * 4), np.float32)
    sum3 = np.zeros((shape[0], shape[1] * 2), np.float32)
    for block in range(len(weights) // BLOCK):
        reached = _depths_reached(block * BLOCK * step, medium, tops, depths)
        if reached == 0:
            break
        kernels = (
            np.empty((BLOCK, reached, 3), np.complex64),
            np.empty((BLOCK, reached, 4), np.complex64),
            np.empty((BLOCK, reached, 2), np.complex64),
            np.empty((BLOCK, reached, 1), np.complex64),
        )
        near = depths[:reached]
        for row in range(BLOCK):
            n = block * BLOCK + row
            _strains(n * step, weights[n], medium, water, tops, near, work, decays, kernels, row)
        _accumulate(sum0, bessel[block, 0], kernels[0])
        _accumulate(sum1, bessel[block, 1], kernels[1])
        _accumulate(sum2, bessel[block, 2], kernels[2])
        _accumulate(sum3, bessel[block, 3], kernels[3])

    s0, s1 = sum0.view(np.complex64), sum1.view(np.complex64)
    s2, s3 = sum2.view(np.complex64), sum3.view(np.complex64)
    for r in range(shape[0]):
        for z in range(shape[1]):
            z_flat, z_tall, shear_sum = s0[r, 3 * z], s0[r, 3 * z + 1], s0[r, 3 * z + 2]
            r_flat, r_tall, flat_sum = s1[r, 4 * z], s1[r, 4 * z + 1], s1[r, 4 * z + 3]
            shear_gap, flat_gap = s2[r, 2 * z + 1], s3[r, z]
            out[r, z, 0] = -s2[r, 2 * z]
            out[r, z, 1] = -s1[r, 4 * z + 2]
            out[r, z, 2] = -2 * z_tall - z_flat
            out[r, z, 3] = z_flat - z_tall
            out[r, z, 4] = 0.5 * (flat_sum + flat_gap)
            out[r, z, 5] = 0.5 * (shear_sum + shear_gap)
            out[r, z, 6] = -2 * r_tall - r_flat
            out[r, z, 7] = r_flat - r_tall
            out[r, z, 8] = 0.5 * (flat_gap - flat_sum)
            out[r, z, 9] = 0.5 * (shear_gap - shear_sum)
