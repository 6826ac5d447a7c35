import numpy as np
import pytest
from numpy.testing import assert_allclose

from cfolab.cp_ofdm.bounds import known_covariance_bound, unknown_channel_bound
from cfolab.cp_ofdm.known_signal import KnownSignal
from cfolab.cp_ofdm.uplink import Uplink
from cfolab.signals.fading import ring_covariance


def derivatives(function, point, step=1e-6):
    return np.array(
        [(function(point + nudge) - function(point - nudge)) / (2 * step) for nudge in step * np.eye(len(point))]
    )


@pytest.fixture
def frame(rng, dense):
    frames = Uplink(users=3, aoa_deg=(60, 70, 120), antennas=6, subcarriers=12, taps=2, spread_deg=15).draw(rng, 1, 12)

    def rotated(cfos):
        pairs = zip(cfos, frames.pilots[0], strict=True)
        return [dense.ramp(cfo, 12) @ dense.pilot_matrix(pilot, 2) for cfo, pilot in pairs]

    return frames, rotated


def test_unknown_channel_bound_equals_a_numerical_fisher_matrix(frame):
    frames, rotated = frame

    def mean(unknowns):
        return (np.hstack(rotated(unknowns[:3])) @ unknowns[3:].view(complex).reshape(6, 6)).ravel()

    jacobian = derivatives(mean, np.concatenate([frames.cfo[0], frames.channels.ravel().view(float)]))
    fisher = 2 / frames.noise_variance * (jacobian.conj() @ jacobian.T).real
    bound = unknown_channel_bound(KnownSignal.of(frames.pilots, 2), frames.cfo, frames.channels, frames.noise_variance)
    assert_allclose(bound[0], np.linalg.inv(fisher).diagonal()[:3], rtol=1e-6)


def test_known_covariance_bound_equals_a_numerical_fisher_matrix(frame):
    frames, rotated = frame
    spatial = ring_covariance(frames.aoa_deg[0], 15, 6)

    def covariance(cfos):
        users = [
            np.kron(matrix @ matrix.conj().T, ring / 2) for matrix, ring in zip(rotated(cfos), spatial, strict=True)
        ]
        return sum(users) + frames.noise_variance * np.eye(72)

    relative = np.linalg.solve(covariance(frames.cfo[0]), derivatives(covariance, frames.cfo[0]))
    fisher = np.einsum("kab,jba->kj", relative, relative).real
    bound = known_covariance_bound(KnownSignal.of(frames.pilots, 2), frames.cfo, spatial, frames.noise_variance)
    assert_allclose(bound[0], np.linalg.inv(fisher).diagonal(), rtol=2e-3)


def test_repeated_tone_gives_the_textbook_bound():
    tone = KnownSignal.of(4 * np.eye(16, dtype=complex)[:1], 1, repeats=3)
    bound = unknown_channel_bound(tone, np.zeros(1), np.ones((1, 1, 1)), 0.1)
    assert bound[0] == pytest.approx(6 * 0.1 / (48 * (48**2 - 1)) * (16 / (2 * np.pi)) ** 2)


def test_unknown_channel_bound_refuses_more_unknowns_than_samples(rng):
    frames = Uplink(users=7, antennas=2).draw(rng, 1, 0)
    with pytest.raises(ValueError, match=r"users \* taps \(70\)"):
        unknown_channel_bound(KnownSignal.of(frames.pilots, 10), frames.cfo, frames.channels, 1.0)


def test_unknown_channel_bound_is_sound_with_guard_bands(rng):
    """The delayed pilots are then nearly dependent. The check projects by a singular value decomposition."""
    pilots = np.exp(2j * np.pi * rng.random((2, 256))) * (np.abs(np.fft.fftfreq(256)) < 0.28)
    known, cfo = KnownSignal.of(pilots, 36), np.array([0.01, -0.02])
    channels = rng.standard_normal((2, 36, 2)) + 0j
    each = known.rotated(cfo) * np.exp(-1j * cfo * known.phase[0])[:, None, None]
    vectors, values, _ = np.linalg.svd(np.hstack(each))
    outside = vectors[:, np.count_nonzero(values > 1e-5 * values[0]) :].conj().T
    changes = (outside @ (1j * known.phase[:, None] * (each @ channels))).reshape(2, -1)
    expected = np.linalg.inv(2 * (changes @ changes.conj().T).real).diagonal()
    np.testing.assert_allclose(unknown_channel_bound(known, cfo, channels, 1), expected, rtol=1e-3)
