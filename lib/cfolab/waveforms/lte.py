"""LTE's primary synchronisation signal (PSS): 3GPP TS 36.211, section 6.11.1."""

import numpy as np

from cfolab.waveforms.waveform import Waveform

ROOTS = (25, 29, 34)  # for N_ID^(2) = 0, 1, 2
_LENGTH = 63


def pss(*identities: int) -> Waveform:
    """The PSS of each N_ID^(2), as a user each: a Zadoff-Chu sequence without the middle value, which falls on DC."""
    index = np.arange(_LENGTH)
    values = np.exp(-1j * np.pi * np.outer(np.take(ROOTS, identities), index * (index + 1)) / _LENGTH)
    values[:, _LENGTH // 2] = 0
    rates = (1.92e6, 2e6, 2.048e6, 2.4e6, 3.84e6, 7.68e6, 15.36e6, 30.72e6)
    return Waveform(values=values, spacing_hz=15e3, subcarriers=128, usual_rates=rates)
