"""The sequences that LTE and NR build their pilots from. Section numbers are those of 3GPP TS 38.211."""

from functools import cache

import numpy as np

from cfolab.signals.arrays import ComplexArray, IntArray, phasor

TOO_SHORT = "shorter sequences come from the standard's tables, which cfolab does not have"
_GOLD_SKIP = 1600  # N_c of 5.2.1
_GOLD_BITS = 31


def low_papr(length: int, group: int) -> ComplexArray:
    """The base sequence of 5.2.2 for the group u = `group`, and v = 0. `length` is 30, or at least 36.

    It is a Zadoff-Chu sequence of the largest prime length that fits, continued cyclically.
    """
    index = np.arange(length)
    if length == 30:
        return phasor(-np.pi * (group + 1) * (index + 1) * (index + 2) / 31)
    prime = next(number for number in range(length - 1, 0, -1) if (number % index[2:number]).all())
    root, index = int(prime * (group + 1) / 31 + 0.5), index % prime
    return phasor(-np.pi * root * index * (index + 1) / prime)


def gold(seed: int, length: int) -> IntArray:
    """The pseudo-random bits c(n) of 5.2.1 for c_init = `seed`."""
    first, by_bit = _registers(1 << (length - 1).bit_length())
    chosen = [bit for bit in range(_GOLD_BITS) if seed >> bit & 1]
    return first[:length] ^ np.bitwise_xor.reduce(by_bit[chosen, :length], axis=0)


@cache
def _registers(length: int) -> tuple[IntArray, IntArray]:
    """x1, and x2 for each single bit of the seed: x2 is linear in the seed, so any other is a sum of these."""
    total, step = _GOLD_SKIP + length, _GOLD_BITS - 3
    first = np.zeros(total + 2 * _GOLD_BITS, np.uint8)
    first[0] = 1
    second = np.eye(_GOLD_BITS, len(first), dtype=np.uint8)
    for n in range(0, total, step):
        new = slice(n + _GOLD_BITS, n + _GOLD_BITS + step)
        first[new] = first[n + 3 : n + 3 + step] ^ first[n : n + step]
        second[:, new] = np.bitwise_xor.reduce([second[:, n + lag : n + lag + step] for lag in range(4)])
    return first[_GOLD_SKIP:total], second[:, _GOLD_SKIP:total]
