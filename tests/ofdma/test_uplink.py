from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cfolab.ofdma import dqpsk, initialiser, screening
from cfolab.ofdma.allocation import Allocation
from cfolab.ofdma.compensation import compensate
from cfolab.ofdma.uplink import Uplink

ASSIGNMENTS = ["subband", "interleaved", "generalised"]
ODD = Uplink(users=3, subcarriers=45, pilots=9, null_subcarriers=5, tile_subcarriers=3, prefix_samples=6)


@pytest.mark.parametrize("assignment", ASSIGNMENTS)
def test_frames_equal_a_convolution_in_time(rng, assignment):
    frames = replace(ODD, assignment=assignment).draw(rng, 1, np.inf)
    size, prefix = ODD.subcarriers, frames.prefix
    sent = frames.first[0] * np.array([np.ones(size), np.array([-1, 1j, -1j, 1])[frames.symbols[0]]])
    time, air = np.arange(2 * (size + prefix)) - prefix, 0
    for user, (channel, cfo) in enumerate(zip(frames.channels[0], frames.cfo[0], strict=True)):
        blocks = np.fft.ifft(sent * (frames.allocation.owner[0] == user), norm="ortho")
        stream = np.hstack([blocks[:, -prefix:], blocks]).ravel()
        air = air + np.convolve(stream, channel)[: len(time)] * np.exp(2j * np.pi * cfo * time / size)
    assert_allclose(frames.received[0], np.fft.fft(air.reshape(2, -1)[:, prefix:], norm="ortho"), atol=1e-12)


@pytest.mark.parametrize(("assignment", "owners"), [("subband", [0] * 4 + [1] * 4), ("interleaved", [0, 1] * 4)])
def test_fixed_assignments_lie_between_the_null_edges(rng, assignment, owners):
    uplink = Uplink(users=2, subcarriers=10, null_subcarriers=2, pilots=2, prefix_samples=4, assignment=assignment)
    assert np.fft.fftshift(uplink.draw(rng, 1, 0).allocation.owner[0]).tolist() == [-1, *owners, -1]


def test_each_tile_has_one_user_and_one_pilot_and_frames_differ(rng):
    allocation = Uplink().draw(rng, 5, 0).allocation
    assert not np.ptp(allocation.owner.reshape(5, 32, 4), axis=-1).any()
    assert (allocation.pilot.reshape(5, 32, 4).sum(axis=-1) == 1).all()
    assert (allocation.members.sum(axis=-1) == 32).all()
    assert len(np.unique(allocation.owner, axis=0)) == 5


def test_users_have_equal_pilots_when_the_tiles_do_not_divide_evenly(rng):
    allocation = replace(ODD, pilots=30).draw(rng, 50, 0).allocation
    assert ((allocation.members & allocation.pilot[:, None]).sum(axis=-1) == 10).all()


def test_error_rate_without_cfo_is_that_of_dqpsk_in_rayleigh_fading(rng):
    frames = Uplink(max_cfo_spacings=0).draw(rng, 1500, 10)
    decided = dqpsk.detect(compensate(frames.received, frames.allocation, frames.prefix))
    correlation = 10 / 11
    assert_allclose(frames.bit_errors(decided).mean(), (1 - correlation / np.sqrt(2 - correlation**2)) / 2, rtol=0.05)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"pilots": 3}, "pilots must be a whole number of at least 4"),
        ({"pilots": 30}, "multiple of users"),
        ({"tile_subcarriers": 64}, "too few"),
        ({"null_subcarriers": 128}, "null_subcarriers"),
        ({"assignment": "random"}, "one of subband"),
        ({"prefix_samples": 3}, "prefix_samples"),
        ({"max_cfo_spacings": 0.45}, "below 0.444"),
    ],
)
def test_impossible_uplinks_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        Uplink(**settings)


@pytest.mark.parametrize(
    ("owner", "pilot", "message"),
    [
        ([0, 1, 1], [True, False, False], "user 1 has no pilot"),
        ([1, 2, 2], [True, True, False], "counted from 0"),
        ([0, -1], [True, True], "null subcarrier"),
        ([0, 0], [0, 1], "True or False"),
        ([0.0, 0.0], [True, True], "whole user numbers"),
        ([0, 0], [True], "shaped"),
        ([0, -2], [True, False], "-1 for a null"),
    ],
)
def test_impossible_allocations_are_refused(owner, pilot, message):
    with pytest.raises(ValueError, match=message):
        Allocation(owner, pilot)


def test_unit_energy_channels_do_not_fade_in_total(rng):
    assert np.allclose(np.linalg.norm(Uplink(unit_energy=True).draw(rng, 5, 20).channels, axis=-1), 1)


@pytest.mark.slow
def test_screening_makes_failures_common_and_its_weights_give_their_true_rate(rng):
    def failures(frames):
        start = initialiser.estimate(frames.received, frames.allocation, frames.prefix, passes=1)
        return (np.abs(start.cfo - frames.cfo) > 0.4).any(axis=-1)

    uplink = Uplink(subcarriers=32, prefix_samples=4, pilots=8, tile_subcarriers=1)
    plain, screened = uplink.draw(rng, 10_000, 30), screening.draw(uplink, rng, 400, 30, candidates=40)
    assert failures(screened).mean() > 5 * failures(plain).mean()
    assert np.mean(screened.weights * failures(screened)) == pytest.approx(failures(plain).mean(), rel=0.25)
    assert screened.weights.mean() == pytest.approx(1)
    assert np.mean(np.abs(screened.noise) ** 2) == pytest.approx(1e-3, rel=0.05)
