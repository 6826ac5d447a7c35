import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose

import cfolab
from cfolab.cp_ofdm import apfe
from cfolab.cp_ofdm.array_uplink import ArrayUplink
from cfolab.cp_ofdm.bounds import unknown_channel_bound
from cfolab.cp_ofdm.field_uplink import FieldUplink
from cfolab.cp_ofdm.known_signal import KnownSignal
from cfolab.cp_ofdm.training import rotated_pilots, side_by_side

SMALL = {"subcarriers": 32, "taps": 4, "max_cfo_spacings": 0.45}


@pytest.mark.parametrize(
    "uplink",
    [
        FieldUplink(users=1, antennas=1, **SMALL),
        FieldUplink(users=4, antennas=2, power_spread_db=30, **SMALL),
        ArrayUplink(users=3, antennas=4, **SMALL, used_subcarriers=26),
    ],
)
def test_noiseless_frame_gives_exact_cfos(uplink, rng):
    frames = uplink.draw(rng, 4, np.inf)
    assert_allclose(cfolab.estimate(frames.training, frames.pilots, 4, "apfe").cfo, frames.cfo, atol=1e-5)


def test_answer_is_the_peak_of_the_joint_likelihood(rng):
    frames = FieldUplink(users=3, antennas=2, **SMALL).draw(rng, 1, 10)
    block, pilots = frames.training[0], frames.pilots[0]

    def unexplained(cfo):
        return np.linalg.lstsq(side_by_side(rotated_pilots(pilots, cfo, 4)), block)[1].sum()

    peak = scipy.optimize.minimize(unexplained, frames.cfo[0], tol=1e-8).x
    assert_allclose(apfe.estimate(block, pilots, 4), peak, atol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(("users", "antennas"), [(2, 1), (5, 8)])
def test_it_meets_the_bound_for_unknown_channels(users, antennas, rng):
    frames = FieldUplink(users=users, antennas=antennas, channel="independent", **SMALL).draw(rng, 600 // users, 20)
    bound = unknown_channel_bound(KnownSignal.of(frames.pilots, 4), frames.cfo, frames.channels, frames.noise_variance)
    errors = frames.squared_errors(cfolab.estimate(frames.training, frames.pilots, 4, "apfe").cfo)
    assert np.mean(errors / bound) == pytest.approx(1, abs=0.15)


def test_more_taps_than_samples_are_refused(rng):
    frames = FieldUplink(users=8, antennas=2, **SMALL).draw(rng, 1, 10)
    with pytest.raises(ValueError, match=r"users × taps \(32\) below"):
        cfolab.estimate(frames.training, frames.pilots, 4, "apfe")
