"""Skipping quiet stretches loses no block that the matched filters would find."""

import numpy as np
import pytest

from cfolab.acquisition.template import Template
from cfolab.recordings.blocks import search
from cfolab.recordings.blocks.quiet import worth_searching
from cfolab.signals.arrays import complex_normal, from_db
from cfolab.signals.pilots import random_qpsk

STARTS = np.arange(2000, 120_000, 4000)


@pytest.fixture
def template(rng):
    return Template(random_qpsk(rng, (1, 64)), taps=10, repeats=2, max_cfo=8)


def capture(rng, template, snr_db, steady=False):
    """Blocks with any CFO in noise. A steady signal of the same power may fill the time between them."""
    signal = complex_normal(rng, (122_000,)) * steady
    symbol = np.fft.ifft(template.symbols[0], norm="ortho")
    time = np.arange(-16, 128)
    for start in STARTS:
        signal[start + time] = symbol[time % 64] * np.exp(2j * np.pi * rng.uniform(-8, 8) * time / 64)
    return (0.1 * (signal + complex_normal(rng, signal.shape, from_db(-snr_db)))).astype(np.complex64)[:, None]


@pytest.mark.parametrize(("snr_db", "steady"), [(-3, False), (-1, False), (20, False), (-2, True)])
def test_the_same_blocks_are_found_as_by_searching_everything(rng, template, monkeypatch, snr_db, steady):
    piece = capture(rng, template, snr_db, steady)
    assert worth_searching(piece, template)[0].mean() < 0.2
    screened = [block.start for block in search.find_blocks(piece, template)]
    monkeypatch.setattr(search, "worth_searching", lambda *_: None)
    assert screened and screened == [block.start for block in search.find_blocks(piece, template)]


def test_several_users_or_antennas_are_always_searched_in_full(rng, template):
    noise = complex_normal(rng, (100_000, 2), dtype=np.complex64)
    assert worth_searching(noise, template) is None
    assert worth_searching(noise[:, :1].copy(), Template(random_qpsk(rng, (2, 64)), 10, 2)) is None
