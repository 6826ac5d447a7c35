"""The one checked call of each of the other three uplinks."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cfolab
from cfolab.ofdma import initialiser, line_search, screening
from cfolab.ofdma import receiver as ofdma
from cfolab.ofdma.uplink import Uplink as Ofdma
from cfolab.signals.arrays import complex_normal
from cfolab.signals.result import UnresolvedWarning
from cfolab.single_carrier import receiver as single_carrier
from cfolab.single_carrier.uplink import Uplink as SingleCarrier
from cfolab.zp_ofdm import receiver as zp_ofdm
from cfolab.zp_ofdm.uplink import Uplink as ZeroPadded


def zero_padded(rng, count, snr_db):
    frames = ZeroPadded(subcarriers=16, padding_samples=4, taps=5, blocks=80, max_cfo_spacings=3.5).draw(
        rng, count, snr_db
    )

    def estimate(stream):
        blocks = stream.reshape(count, 81, 20, 3)
        return zp_ofdm.estimate(blocks[:, 0], blocks[:, 1:], frames.pilots)

    return frames, np.hstack([frames.training, frames.data.reshape(count, -1, 3)]), estimate


def tiled(rng, count, snr_db):
    frames = Ofdma(subcarriers=64, users=2, pilots=16).draw(rng, count, snr_db)
    symbols = np.fft.ifft(frames.received, norm="ortho")
    stream = np.concatenate([complex_normal(rng, (count, 2, 16)), symbols], axis=-1).reshape(count, -1)
    return frames, stream, lambda samples: ofdma.estimate(samples, frames.allocation, 16)


def impulses(rng, count, snr_db):
    slots = SingleCarrier(users=4, antennas=4, pilot_length=200, max_cfo_rad=0.1).draw_training(rng, count, snr_db)
    return slots, slots.received, lambda samples: single_carrier.estimate(samples, 4, 5)


each_uplink = pytest.mark.parametrize("draw", [zero_padded, tiled, impulses])


def confidently_wrong(result, cfo):
    return np.mean(result.resolved & (abs(result.cfo - cfo) > 4 * result.cfo_std))


@pytest.mark.slow
@each_uplink
def test_standard_errors_match_the_errors(rng, draw):
    frames, stream, estimate = draw(rng, 80, 25)
    result = estimate(stream)
    assert isinstance(result, cfolab.Estimate) and result.resolved.mean() > 0.97
    assert 0.75 < np.sqrt(np.mean(((result.cfo - frames.cfo) / result.cfo_std)[result.resolved] ** 2)) < 1.3
    assert np.median(result.snr_db) == pytest.approx(22 if draw is zero_padded else 25, abs=2)


@each_uplink
@pytest.mark.parametrize(("scale", "dtype"), [(1, complex), (1e-20, np.complex64), (1e15, np.complex64)])
def test_noiseless_samples_give_their_cfos_at_any_scale(rng, draw, scale, dtype):
    frames, stream, estimate = draw(rng, 3, np.inf)
    result = estimate((scale * stream).astype(dtype))
    assert_allclose(result.cfo, frames.cfo, atol=1e-4)
    assert result.resolved.all()
    if result.channels is not None:
        assert_allclose(result.channels / scale, frames.channels, atol=2e-3)


@each_uplink
def test_noise_resolves_no_one(rng, draw):
    _, stream, estimate = draw(rng, 40, 20)
    with pytest.warns(UnresolvedWarning, match="usual causes"):
        assert not estimate(complex_normal(rng, stream.shape)).resolved.any()


@pytest.mark.slow
@each_uplink
@pytest.mark.parametrize("level", [0.1, 0.3, 1])
def test_a_dc_offset_is_seldom_confidently_wrong(rng, draw, level):
    frames, stream, estimate = draw(rng, 60, 25)
    assert confidently_wrong(estimate(stream + level * stream.std()), frames.cfo) <= 0.05


@pytest.mark.slow
def test_centred_ofdma_tiles_are_seldom_confidently_wrong(rng):
    frames = Ofdma().draw(rng, 25, 25)
    result = ofdma.estimate(np.fft.fftshift(frames.received, -1), frames.allocation, 16)
    assert confidently_wrong(result, frames.cfo) <= 0.05


@each_uplink
def test_samples_cut_two_late_are_seldom_confidently_wrong(rng, draw):
    frames, stream, estimate = draw(rng, 60, 25)
    assert confidently_wrong(estimate(np.roll(stream, -2, axis=1)), frames.cfo) <= 0.03


@each_uplink
def test_nan_is_refused(rng, draw):
    _, stream, estimate = draw(rng, 1, 20)
    with pytest.raises(ValueError, match="NaN"):
        estimate(stream * np.nan)


@pytest.mark.slow
def test_failures_of_the_ofdma_initialiser_are_mended_or_flagged(rng):
    frames = screening.draw(Ofdma(subcarriers=64, pilots=8, tile_subcarriers=1), rng, 150, 35, candidates=4)
    printed = line_search.lls(initialiser.estimate(frames.received, frames.allocation, 16))
    failed = abs(printed - frames.cfo) > 0.1
    result = ofdma.estimate(frames.received, frames.allocation, 16)
    assert failed.sum() >= 5
    assert not np.any(result.resolved & (abs(result.cfo - frames.cfo) > 0.1))
    assert result.resolved.mean() > 0.9


def test_ofdma_cfo_beyond_the_range_is_not_resolved(rng):
    frames = Ofdma(users=2).draw(rng, 10, 30)
    frames = replace(frames, cfo=frames.cfo * [0, 1] + [0.55, 0])
    assert not ofdma.estimate(frames.received, frames.allocation, 16).resolved[:, 0].any()


def test_ofdma_samples_of_the_wrong_length_are_refused(rng):
    _, stream, estimate = tiled(rng, 1, 20)
    with pytest.raises(ValueError, match=r"with their prefixes, \(..., 160\)"):
        estimate(stream[:, 16:])


def test_silent_single_carrier_user_alone_is_not_resolved(rng):
    slots = SingleCarrier(users=3, antennas=4, pilot_length=150).draw_training(rng, 1, np.inf)
    slots.channels[:, 1] = 0
    assert single_carrier.estimate(slots.received[0], 3, 5).resolved.tolist() == [True, False, True]


def test_zero_padded_cfo_at_the_end_of_the_range_is_not_resolved(rng):
    frames = replace(ZeroPadded().draw(rng, 4, 25), cfo=np.array([[7.999, 1.0]] * 4))
    assert zp_ofdm.estimate(frames.training, frames.data, frames.pilots).resolved.tolist() == [[False, True]] * 4
