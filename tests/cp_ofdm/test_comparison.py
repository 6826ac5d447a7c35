"""The compared methods run to convergence, with pilots that they can use."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cfolab.cp_ofdm import fs_beam, fs_beam_ug, rmce_iic
from cfolab.cp_ofdm.comparison import compare
from cfolab.cp_ofdm.uplink import Uplink

CHAIN = Uplink(users=7, antennas=64, aoa_deg=tuple(range(45, 136, 15)), spread_deg=10)


def test_converged_jsfa_is_where_the_printed_iteration_ends(rng):
    frames = CHAIN.draw(rng, 4, 10)
    five, many, settled = (
        fs_beam.estimate(frames.training, frames.pilots, 10, 10, frames.aoa_deg, iterations=count).cfo
        for count in (5, 150, None)
    )
    assert_allclose(settled, many, atol=1e-4)
    assert np.abs(five - many).max() > 1e-2


def test_comparison_gives_rmce_iic_pilots_and_rounds_that_it_can_work_with(rng):
    frames = Uplink(users=6, antennas=32, spread_deg=10).draw(rng, 4, 20)
    ((_, cfo, _),) = compare(frames, 10, 10, ["RMCE-IIC"], max_cfo=0.2)
    coded = rmce_iic.with_zadoff_chu(frames)
    printed = rmce_iic.estimate(coded.training, coded.pilots, 10)
    assert frames.squared_errors(cfo).mean() < 1e-3 < 1e-2 < frames.squared_errors(printed).mean()


def test_zadoff_chu_pilots_are_one_sequence_delayed_by_the_shift(rng):
    first, second = np.fft.ifft(rmce_iic.with_zadoff_chu(Uplink(users=2).draw(rng, 1, 0), shift=11).pilots)
    assert_allclose(second, np.roll(first, 11), atol=1e-12)


@pytest.mark.parametrize(("subcarriers", "identifiable"), [(64, False), (128, True)])
def test_group_with_more_taps_than_samples_fits_any_cfos(rng, subcarriers, identifiable):
    frames = Uplink(**vars(CHAIN) | {"subcarriers": subcarriers}).draw(rng, 2, 30)
    coarse = fs_beam.estimate(frames.training, frames.pilots, 10, 10, frames.aoa_deg)
    grouping = fs_beam_ug.estimate(frames.training, frames.pilots, 10, coarse, 10, critical_ratio=np.inf)
    right, wrong = (
        fs_beam_ug.least_cost(grouping, frames.training, frames.pilots, cfo, 10) for cfo in (frames.cfo, -frames.cfo)
    )
    assert (wrong > 10 * right + 1e-20).all() if identifiable else (wrong < 1e-20).all()
