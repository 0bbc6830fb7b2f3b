import numpy as np
import pytest
from scipy.fft import next_fast_len

from mtinv.records import fast_length, rising_taper


def test_fast_lengths_are_scipys():
    lengths = [*range(1, 3000), *np.random.default_rng(0).integers(3000, 1_500_000, 300).tolist()]
    assert [fast_length(n) for n in lengths] == [next_fast_len(n, real=True) for n in lengths]


def test_a_taper_rises_as_a_squared_sine():
    low, high = (2 - 2**0.5) / 4, (2 + 2**0.5) / 4
    assert rising_taper(4, 2) == pytest.approx([low, high, 1, 1])
    assert rising_taper(1, 2) == pytest.approx([low]) and rising_taper(2, 0).tolist() == [1, 1]
