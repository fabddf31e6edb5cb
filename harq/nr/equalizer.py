"""The SINR of each layer after a linear MMSE receiver, on each subcarrier.

A subcarrier has the matrix H, from the layers to the receive antennas, scaled so that the noise and
each layer's symbols have unit power. Its entries are sums over the taps of a delay line. If what is
left of the other layers counts as noise, layer i has

    SINR_i = 1/[(I + HᴴH)⁻¹]_ii − 1

(Tse and Viswanath, Fundamentals of Wireless Communication, section 8.3.3). With one layer that is
|H|² summed over the antennas, which is maximal ratio combining.
"""

import numpy as np
from numpy.typing import NDArray

from harq.nr.kernels import inlined, kernel
from harq.nr.lanes import LANES, full, load, most, store
from harq.nr.pam import Singles


def sinr(taps: NDArray[np.complex64], responses: NDArray[np.complex64]) -> Singles:
    """The linear SINRs, by packet, layer and subcarrier.

    Parameters
    ----------
    taps
        The complex gains, by packet, receive antenna, layer and tap.
    responses
        exp(−2πi·f·τ), by tap of the delay τ and subcarrier of the frequency f.
    """
    count = responses.shape[1]
    parts = np.zeros((2, len(responses), -(-count // LANES) * LANES), np.float32)
    parts[0, :, :count], parts[1, :, :count] = responses.real, responses.imag
    found = np.empty((len(taps), taps.shape[2], parts.shape[2]), np.float32)
    _sinr(np.ascontiguousarray(taps, np.complex64), parts[0], parts[1], found)
    return found[:, :, :count]


@kernel
def _sinr(taps: NDArray[np.complex64], cosines: Singles, sines: Singles, found: Singles) -> None:
    packets, antennas, layers, delays = taps.shape
    width = found.shape[2]
    # Each complex number is a vector of real parts and one of imaginary parts, a lane a subcarrier.
    row = np.empty((layers, 2, LANES), np.float32)
    matrix = np.empty((layers, layers, 2, LANES), np.float32)
    for packet in range(packets):
        for lane in range(0, width, LANES):
            for i in range(layers):
                for j in range(i + 1):
                    _put(matrix, i * layers + j, full(1.0 * (i == j)), full(0))
            for antenna in range(antennas):
                for i in range(layers):
                    x, y = full(0), full(0)
                    for delay in range(delays):
                        gain = taps[packet, antenna, i, delay]
                        c, s = (
                            load(cosines, delay * width + lane),
                            load(sines, delay * width + lane),
                        )
                        x = x + (gain.real * c - gain.imag * s)
                        y = y + (gain.real * s + gain.imag * c)
                    _put(row, i, x, y)
                    for j in range(i + 1):
                        (u, v), (a, b) = _get(row, j), _get(matrix, i * layers + j)
                        _put(matrix, i * layers + j, a + (x * u + y * v), b + (x * v - y * u))
            _invert(matrix, layers)
            for i in range(layers):
                diagonal = _get(matrix, i * layers + i)[0]
                store(found, (packet * layers + i) * width + lane, most(1 / diagonal - 1, 0))


@inlined
def _invert(matrix: Singles, size: int) -> None:
    """Turn the lower triangle of I + HᴴH into that of its inverse, by Gauss-Jordan elimination."""
    for i in range(size):
        for j in range(i):
            a, b = _get(matrix, i * size + j)
            _put(matrix, j * size + i, a, 0 - b)
    for k in range(size):
        # No pivot of such a matrix is below 1, so a smaller one is rounding at a very high SNR.
        scale = 1 / most(_get(matrix, k * size + k)[0], 1)
        _put(matrix, k * size + k, full(1), full(0))
        for j in range(size):
            a, b = _get(matrix, k * size + j)
            _put(matrix, k * size + j, a * scale, b * scale)
        for i in range(size):
            if i != k:
                x, y = _get(matrix, i * size + k)
                _put(matrix, i * size + k, full(0), full(0))
                for j in range(size):
                    (u, v), (a, b) = _get(matrix, k * size + j), _get(matrix, i * size + j)
                    _put(matrix, i * size + j, a - (x * u - y * v), b - (x * v + y * u))


@inlined
def _get(array: Singles, index: int) -> tuple[Singles, Singles]:
    return load(array, 2 * index * LANES), load(array, (2 * index + 1) * LANES)


@inlined
def _put(array: Singles, index: int, real: Singles, imaginary: Singles) -> None:
    store(array, 2 * index * LANES, real)
    store(array, (2 * index + 1) * LANES, imaginary)
