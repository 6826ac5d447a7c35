"""Our data-aided receiver for the zero-padded uplink, and the bound that knows the data."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cfolab.signals.arrays import complex_normal
from cfolab.signals.result import Estimate, UnresolvedWarning
from cfolab.zp_ofdm import detection, receiver
from cfolab.zp_ofdm.bound import known_data_bound
from cfolab.zp_ofdm.uplink import Uplink

SMALL = Uplink(subcarriers=16, padding_samples=3, taps=4, blocks=80, max_cfo_spacings=3.5)


def refined(frames, qam_order=None):
    inputs = frames.training, frames.data, frames.pilots
    return receiver.refine(receiver.estimate(*inputs), *inputs, qam_order or frames.qam_order)


def error_rate(frames, link):
    return frames.symbol_errors(detection.equalise(frames.data, link.channels, link.cfo)).mean()


@pytest.mark.parametrize(("scale", "dtype"), [(1, complex), (1e-20, np.complex64)])
def test_noiseless_frame_without_leading_axes_gives_exact_cfos_and_channels(rng, scale, dtype):
    frames = SMALL.draw(rng, 1, np.inf)
    inputs = (scale * frames.training[0]).astype(dtype), (scale * frames.data[0]).astype(dtype), frames.pilots
    result = receiver.refine(receiver.estimate(*inputs), *inputs)
    assert_allclose(result.cfo, frames.cfo[0], atol=1e-7)
    assert_allclose(result.channels / scale, frames.channels[0], atol=1e-4)
    assert result.resolved.tolist() == [True, True]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "snr_db"), [({}, 15), ({"pattern": "consecutive"}, 15), ({"qam_order": 16}, 20), ({"antennas": 2}, 20)]
)
def test_it_loses_under_half_a_db_to_the_ideal_receiver(rng, changes, snr_db):
    frames = Uplink(**changes).draw(rng, 15, snr_db)
    noisier = replace(frames, noise_variance=frames.noise_variance * 10**0.05)
    assert error_rate(frames, refined(frames)) < error_rate(noisier, noisier)


@pytest.mark.slow
def test_errors_and_standard_errors_meet_the_bound_that_knows_the_data(rng):
    frames = SMALL.draw(rng, 60, 25)
    result, bound = refined(frames), known_data_bound(frames)
    assert result.resolved.all()
    assert 0.7 < np.mean(frames.cfo_errors(result.cfo) ** 2 / bound) < 1.4
    assert np.median(result.cfo_std**2 / bound) == pytest.approx(1, rel=0.1)


def test_known_data_bound_matches_a_numerical_fisher_matrix(rng):
    frames = Uplink(subcarriers=8, padding_samples=2, taps=3, blocks=4, antennas=2, max_cfo_spacings=2).draw(rng, 1, 10)

    def samples(**changes):
        silent = replace(frames, noise_variance=np.zeros(1), **changes)
        return np.append(silent.training, silent.data)

    step = 1e-7
    moved = [samples(cfo=frames.cfo + step * unit) for unit in np.eye(2)]
    units = np.eye(frames.channels.size).reshape(-1, *frames.channels.shape)
    moved += [samples(channels=frames.channels + step * part * unit) for unit in units for part in (1, 1j)]
    slopes = (np.array(moved) - samples()) / step
    fisher = 2 * (slopes @ slopes.conj().T).real / frames.noise_variance[0]
    assert_allclose(known_data_bound(frames)[0], np.linalg.inv(fisher).diagonal()[:2], rtol=1e-3)


def test_the_data_say_on_which_side_of_the_range_a_cfo_lies(rng):
    frames = replace(Uplink().draw(rng, 6, 15), cfo=np.array([[7.995, -7.995]] * 6))
    assert_allclose(refined(frames).cfo, frames.cfo, atol=1e-4)


@pytest.mark.parametrize("spoil", ["gaussian data", "another order", "very low SNR"])
def test_a_frame_that_cannot_lock_is_not_resolved(rng, spoil):
    frames = SMALL.draw(rng, 2, -5 if spoil == "very low SNR" else 25)
    if spoil == "gaussian data":
        frames.__dict__["data"] = frames._receive(complex_normal(rng, frames.symbols.shape), 1)
    with pytest.warns(UnresolvedWarning):
        assert not refined(frames, 16 if spoil == "another order" else 4).resolved.any()


def test_inputs_that_do_not_belong_to_the_result_are_refused(rng):
    frames = SMALL.draw(rng, 2, 20)
    inputs = frames.training, frames.data, frames.pilots
    result = receiver.estimate(*inputs)
    with pytest.raises(ValueError, match="must be those of this result"):
        receiver.refine(result, frames.training[:1], frames.data[:1], frames.pilots)
    with pytest.raises(ValueError, match="have channels"):
        receiver.refine(Estimate(cfo=frames.cfo), *inputs)
    with pytest.raises(ValueError, match="qam_order"):
        receiver.refine(result, *inputs, qam_order=8)
