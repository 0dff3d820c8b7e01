"""Each workload's bare FFTs and matrix products, by SciPy and BLAS, with nothing else done."""

import timeit
from collections.abc import Callable

import numpy as np
from scipy import fft
from scipy.linalg import lapack

from peers import Array


def seconds(work: Callable[[], object], times: int) -> float:
    """Repeats one piece of work that stays in the cache, so that no memory traffic counts."""
    sample = min(times, 50)
    return min(timeit.repeat(work, number=sample, repeat=5)) * times / sample


def cholesky(matrix: Array) -> object:
    """LAPACK's own routine, because SciPy's checks and copies take as long on a small matrix."""
    return lapack.dpotrf(matrix.T, lower=True, clean=False)


def floors() -> dict[str, float]:
    normal = np.random.default_rng(0).standard_normal

    def real_ffts(count: int, length: int) -> float:
        signals = normal((8, length))
        return seconds(lambda: fft.rfft(signals), count // 8)

    def complex_ffts(count: int, length: int) -> float:
        signals = normal((8, length)) + 0j
        return seconds(lambda: fft.ifft(signals), count // 8)

    def products(count: int, rows: int, inner: int, columns: int) -> float:
        left, right = normal((rows, inner)), normal((inner, columns))
        return seconds(lambda: left @ right, count)

    def grams(count: int, size: int, inner: int) -> float:
        factor = normal((size, inner))
        return seconds(lambda: factor @ factor.T, count)

    def decompositions(count: int, size: int, method: Callable[..., object]) -> float:
        matrix = np.cov(normal((size, 4 * size)))
        return seconds(lambda: method(matrix), count)

    return {
        "multitaper": real_ffts(100 * 64 * 7, 2000),
        "morlet": real_ffts(320, 9600) + complex_ffts(320 * 48, 960),
        # A complex Hermitian product of 64 channels costs as much as a real one of 128.
        "connectivity": real_ffts(200 * 64, 1000) + grams(100, 128, 200),
        # Each of 120 pairs takes about 10 steps, of three real transforms there and back.
        "granger": real_ffts(150 * 16 + 120 * 10 * 6, 1000) + grams(501, 32, 150),
        "pac": real_ffts(10, 6144) + complex_ffts(10 * 25, 6144),
        "subspace_lda": grams(20, 240, 512) + decompositions(600, 120, cholesky),
        "generalization": grams(200, 162, 2000) + decompositions(200, 162, np.linalg.eigh),
        "cluster": products(625, 16, 39, 57 * 40),
    }
