import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import cfolab
from cfolab.cp_ofdm.uplink import Uplink
from cfolab.estimation import METHODS
from cfolab.signals.arrays import complex_normal
from cfolab.signals.constellations import decide, modulate
from cfolab.signals.pilots import random_qpsk, zadoff_chu
from cfolab.signals.rotation import derotate

FRAMES = Uplink(
    users=3, aoa_deg=(50, 85, 120), antennas=32, subcarriers=32, taps=3, spread_deg=8, max_cfo_spacings=0.1
).draw(np.random.default_rng(3), 6, 25)
RECEIVED, PILOTS, ANGLES = FRAMES.training[0], FRAMES.pilots[0], FRAMES.aoa_deg[0]
each_method = pytest.mark.parametrize("method", [method for method in METHODS if method != "moose"])


def cfo(method, received=RECEIVED, pilots=PILOTS, aoa_deg=ANGLES):
    return cfolab.estimate(received, pilots, 3, method, aoa_deg, 8).cfo


@each_method
def test_every_method_finds_the_cfos_over_any_leading_axes(method):
    found = cfo(method, FRAMES.training.reshape(2, 3, 32, 32), FRAMES.pilots.reshape(2, 3, 3, 32))
    assert_allclose(found, FRAMES.cfo.reshape(2, 3, 3), atol=0.05)
    assert_allclose(found[0, 0], cfo(method), atol=1e-6)


@pytest.mark.slow
@each_method
@given(exponent=st.integers(-25, 25), pilot_exponent=st.integers(-4, 4), single=st.booleans())
def test_scale_and_precision_change_nothing(method, exponent, pilot_exponent, single):
    received = (RECEIVED * 1j * 10.0**exponent).astype(np.complex64 if single else complex)
    assert_allclose(cfo(method, received, PILOTS * 10.0**pilot_exponent), cfo(method), atol=1e-4 if single else 1e-8)


@pytest.mark.slow
@each_method
@given(order=st.permutations(range(3)))
def test_users_may_come_in_any_order(method, order):
    # The methods that take the users in turn stop a little short of where any order would lead.
    tolerance = {"joint": 1e-3, "sage": 1e-3, "rmce-iic": 1e-2}.get(method, 1e-8)
    assert_allclose(cfo(method, RECEIVED, PILOTS[order], ANGLES[order]), cfo(method)[order], atol=tolerance)


@each_method
@given(shift=st.floats(-0.08, 0.08))
def test_common_cfo_shifts_every_estimate(method, shift):
    assert_allclose(cfo(method, derotate(RECEIVED, -shift)), cfo(method) + shift, atol=4e-3)


def test_long_batch_is_split_without_mixing_frames():
    found = cfo("fs-beam", np.tile(FRAMES.training, (25, 1, 1)), np.tile(FRAMES.pilots, (25, 1, 1)))
    assert_allclose(found, np.tile(found[:6], (25, 1)))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"received": RECEIVED[:, 0]}, r"received must be shaped \(..., samples, antennas\)"),
        ({"received": RECEIVED[:30]}, "30 samples but pilots has 32 subcarriers"),
        ({"received": RECEIVED[:, :5].T}, "transposed"),
        ({"received": RECEIVED * np.nan}, "received contains NaN"),
        ({"received": RECEIVED * 0}, "received is all zero"),
        ({"received": RECEIVED.real}, "received is real"),
        ({"received": FRAMES.training[:2], "pilots": FRAMES.pilots[:3]}, "leading axes"),
        ({"received": np.tile(RECEIVED, (2, 1)), "method": "rmce-iic"}, "only method='joint'"),
        ({"pilots": PILOTS * [[1], [0], [1]]}, "all zero for one of the users"),
        ({"pilots": "wifi"}, "pilots must hold numbers"),
        ({"taps": 32}, r"taps \(32\) must be below"),
        ({"taps": 2.5}, "taps must be a whole number"),
        ({"method": "music"}, "method must be one of"),
        ({"method": "fs-beam"}, "fs-beam needs spread_deg"),
        ({"method": "adaf", "spread_deg": 8}, "adaf needs aoa_deg"),
        ({"method": "sage"}, "sage needs spread_deg"),
        ({"method": "sage", "aoa_deg": ANGLES}, "sage needs spread_deg"),
        ({"method": "moose", "received": np.tile(RECEIVED, (2, 1))}, "one user's pilots, not 3"),
        ({"method": "moose", "pilots": PILOTS[:1]}, "at least twice"),
        ({"aoa_deg": [50, 60]}, "an angle for each user"),
        ({"aoa_deg": [-30, 0, 30]}, "within 0 to 180"),
        ({"max_cfo": 0}, "max_cfo must be a positive number"),
        ({"spread_deg": 0}, "spread_deg must be one number"),
        ({"positions": np.zeros((2, 32))}, r"positions must be shaped \(32, 2\) or \(32, 3\)"),
        ({"positions": np.arange(32) / 2}, "a row for each antenna"),
        ({"positions": np.full((32, 2), np.nan)}, "positions contains NaN"),
        ({"positions": np.zeros((32, 2), complex)}, "positions must hold real numbers"),
        ({"positions": np.zeros((32, 2)), "method": "rmce-iic"}, "only method='joint' can use positions"),
        ({"same_users": True}, "same_users needs an axis of frames"),
        ({"same_users": "no"}, "same_users must be True or False"),
    ],
)
def test_bad_input_names_its_cause(change, cause):
    with pytest.raises(ValueError, match=cause):
        cfolab.estimate(**{"received": RECEIVED, "pilots": PILOTS, "taps": 3} | change)


def test_data_block_is_checked():
    result = cfolab.estimate(RECEIVED, PILOTS, 3)
    with pytest.raises(ValueError, match="without its prefix"):
        cfolab.detect(result, np.ones((34, 32), complex), 2)
    with pytest.raises(ValueError, match="those that gave this result"):
        cfolab.refine(result, RECEIVED, PILOTS[:2], FRAMES.data[0], 2)
    with pytest.raises(ValueError, match="method='joint'"):
        cfolab.detect(cfolab.estimate(RECEIVED, PILOTS, 3, "rmce-iic"), FRAMES.data[0], 2)


@pytest.mark.parametrize("field", ["subcarriers", "noise_variance"])
def test_estimate_of_ones_own_is_told_which_field_it_lacks(field):
    result = cfolab.estimate(RECEIVED, PILOTS, 3)
    own = {name: getattr(result, name) for name in ("cfo", "channels", "noise_variance", "subcarriers")}
    assert_allclose(cfolab.detect(cfolab.Estimate(**own), FRAMES.data[0], 2), cfolab.detect(result, FRAMES.data[0], 2))
    with pytest.raises(ValueError, match=rf"result's {field}: give them to Estimate"):
        cfolab.detect(cfolab.Estimate(**own | {field: None}), FRAMES.data[0], 2)


def transmit(rng, symbols, cfo, amplitudes=1.0, prefix=7, antennas=8):
    """Blocks (users, blocks, 64) by convolution in time, each cut out after its prefix: (blocks, 64, antennas)."""
    sent = np.fft.ifft(symbols, norm="ortho")[..., np.arange(-prefix, 64)].reshape(len(symbols), -1)
    time = np.arange(sent.shape[1])
    received = complex_normal(rng, (len(time), antennas), 1e-4)
    for stream, offset, amplitude in zip(sent, cfo, np.broadcast_to(amplitudes, len(cfo)), strict=True):
        heard = [np.convolve(stream, taps)[: len(time)] for taps in complex_normal(rng, (antennas, 4), 0.25)]
        received += amplitude * np.transpose(heard) * np.exp(2j * np.pi * offset * time / 64)[:, None]
    return received.reshape(-1, prefix + 64, antennas)[:, prefix:]


@pytest.mark.parametrize("cfo", [[5.3, -2.5, 0.1], [0.49, -7.8, 0.51]])
def test_whole_cfos_are_found_and_carry_through_to_the_data(rng, cfo):
    pilots, data = random_qpsk(rng, (3, 64)), rng.integers(16, size=(3, 64))
    training, payload = transmit(rng, np.stack([pilots, modulate(data, 16)], axis=1), cfo, [1, 0.2, 1])
    result = cfolab.estimate(training, pilots, 4, max_cfo=8)
    assert result.resolved.all()
    assert_allclose(result.cfo, cfo, atol=0.01)
    assert np.array_equal(decide(cfolab.detect(result, payload, 7), 16), data)
    refined = cfolab.refine(result, training, pilots, payload, 7)
    assert_allclose(refined.cfo, cfo, atol=0.002)
    assert (refined.cfo_std < result.cfo_std / 2).all()
    assert np.array_equal(decide(cfolab.detect(refined, payload, 7), 16), data)


@each_method
def test_every_method_takes_a_wider_range(method):
    found = cfolab.estimate(derotate(RECEIVED, -3), PILOTS, 3, method, ANGLES, 8, max_cfo=4)
    assert_allclose(found.cfo, cfo(method) + 3, atol=1e-3)


def test_a_cfo_beyond_the_range_is_not_resolved(rng):
    pilots = random_qpsk(rng, (2, 64))
    for offsets, max_cfo in [([0.3, 0.1], 0.2), ([5.2, 1.1], 2)]:
        (training,) = transmit(rng, pilots[:, None], offsets)
        assert cfolab.estimate(training, pilots, 4, max_cfo=max_cfo).resolved.tolist() == [False, True]


def test_a_chirp_keeps_its_answer_within_half_a_spacing_and_warns(rng):
    pilots = zadoff_chu(1, 64)
    (training,) = transmit(rng, pilots[:, None], [0.2])
    with pytest.warns(UserWarning, match="ambiguous"):
        wide = cfolab.estimate(training, pilots, max_cfo=8)
    assert_allclose(wide.cfo, cfolab.estimate(training, pilots).cfo)


@each_method
def test_capitals_in_a_methods_name_make_no_difference(method):
    assert (cfo(method.upper()) == cfo(method)).all()
