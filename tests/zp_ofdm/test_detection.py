import numpy as np
import pytest
from numpy.testing import assert_allclose

from cfolab.signals.arrays import complex_normal
from cfolab.signals.constellations import modulate
from cfolab.zp_ofdm import semiblind
from cfolab.zp_ofdm.detection import equalise
from cfolab.zp_ofdm.tracking import track_phase
from cfolab.zp_ofdm.uplink import Uplink


def test_equaliser_equals_dense_least_squares_on_the_overlap_added_block(rng, dense):
    data, channels, cfo = complex_normal(rng, (2, 11, 3)), complex_normal(rng, (2, 4, 3)), np.array([2.3, -0.7])
    modified = channels * np.exp(2j * np.pi * np.outer(cfo, np.arange(4)) / 8)[..., None]
    fold = np.kron(np.eye(8, 11) + np.eye(8, 11, 8), np.eye(3))
    turned = np.linalg.lstsq(fold @ dense.toeplitz(modified, 8), fold @ data[1].ravel())[0].reshape(8, 2).T
    sent = turned * np.exp(-2j * np.pi * np.outer(cfo, np.arange(8) + 6 * 11) / 8)
    assert_allclose(equalise(data, channels, cfo, first_block=5)[1], np.fft.fft(sent, norm="ortho"))


def test_cfo_error_of_the_whole_range_is_harmless(rng):
    frames = Uplink(blocks=3).draw(rng, 2, np.inf)
    assert_allclose(equalise(frames.data, frames.channels, frames.cfo + 32), modulate(frames.symbols, 4))


@pytest.mark.parametrize(
    ("channels", "cfo", "cause"),
    [
        (np.ones((2, 9, 3)), [0, 0], "cannot separate"),
        (np.ones((2, 9, 4)), [0, 0], "same leading axes and antennas"),
        (np.ones((4, 9, 3)), [0, 0, 0, 0], "4 users need"),
        (np.ones((2, 30, 3)), [0, 0], "30 taps"),
        (np.ones((2, 9, 3)), [0], "cfo must be shaped"),
        (np.ones((2, 9, 3)), [0, np.nan], "finite"),
    ],
)
def test_equaliser_refuses_what_it_cannot_use(rng, channels, cfo, cause):
    with pytest.raises(ValueError, match=cause):
        equalise(complex_normal(rng, (2, 40, 3)), channels, cfo)


@pytest.mark.parametrize(("order", "degrees", "follows"), [(4, 44, True), (16, 15, True), (4, 46, False)])
def test_tracker_follows_a_turn_that_stays_inside_a_decision_region(rng, order, degrees, follows):
    sent = modulate(rng.integers(order, size=(3, 40, 2, 16)), order)
    phase = np.radians(degrees) * np.outer(np.arange(1, 41), [1, -0.5])
    assert np.allclose(track_phase(sent * np.exp(1j * phase)[..., None], order), sent) == follows


def test_tracker_removes_most_errors_after_consecutive_pilots(rng):
    frames = Uplink(pattern="consecutive").draw(rng, 30, 20)
    found = semiblind.estimate(frames.training, frames.data, frames.pilots)
    equalised = equalise(frames.data[:, :9], found.channels, found.cfo)
    assert frames.symbol_errors(track_phase(equalised)).mean() < frames.symbol_errors(equalised).mean() / 10
