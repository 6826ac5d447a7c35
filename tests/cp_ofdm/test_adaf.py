from dataclasses import replace

import numpy as np
import pytest
import scipy.optimize
from numpy.linalg import inv
from numpy.testing import assert_allclose

from cfolab.cp_ofdm import adaf, fs_beam
from cfolab.cp_ofdm.uplink import Uplink

OVERLAPPING = Uplink(users=4, antennas=64, aoa_deg=(52, 85, 92, 105), spread_deg=10)


def estimate(frames, **options):
    return adaf.estimate(frames.training, frames.pilots, 10, 10, frames.aoa_deg, **options)


class Printed:
    """(6), (9), (10) and (13) for one user of the first frame."""

    def __init__(self, dense, frames, user):
        antennas = frames.training.shape[-1]
        grid = np.degrees(np.arccos(2 * (np.arange(1, antennas + 1) - antennas / 2) / antennas))
        inside = grid[abs(grid - frames.aoa_deg[0, user]) < 10]
        self.acm = np.array([dense.steering(angle, antennas) for angle in inside]).T / np.sqrt(antennas)
        self.dense, self.branches = dense, frames.training[0] @ self.acm.conj()
        self.pilot = dense.pilot_matrix(frames.pilots[0, user], 10)
        self.outside = dense.complement(self.pilot)
        self.root = np.linalg.cholesky(self.branches.conj().T @ self.branches)

    def xi(self, cfo, middle=None):
        aligned = self.dense.ramp(-cfo, 64) @ self.branches
        return aligned.conj().T @ (self.outside if middle is None else middle) @ aligned

    def cost(self, cfo):
        return np.trace(self.root.conj().T @ inv(self.xi(cfo)) @ self.root).real

    def step(self, cfo):
        d, p = self.dense.slope(64), self.outside
        solved = inv(self.xi(cfo)) @ self.root
        middles = d @ p + p @ d.conj(), d @ d @ p + p @ (d @ d).conj() + 2 * d @ p @ d.conj()
        first, second = (np.trace(solved.conj().T @ self.xi(cfo, middle) @ solved).real for middle in middles)
        return -first / second

    def beamformers(self, cfo):
        back = inv(self.root)
        values, vectors = np.linalg.eigh(back @ self.xi(cfo) @ back.conj().T)
        return self.acm.conj() @ back.conj().T @ vectors / np.sqrt(values)


def test_constraint_holds_the_orthonormal_beams_of_the_printed_grid(rng, dense):
    frames = OVERLAPPING.draw(rng, 1, 10)
    constraint = adaf.constrain(frames.aoa_deg[0], 10, 64)
    for user, matrix in enumerate(constraint.matrix()):
        printed = Printed(dense, frames, user).acm
        assert_allclose(matrix.conj().T @ matrix, np.diag(constraint.used[user]), atol=1e-12)
        assert_allclose(matrix @ matrix.conj().T, printed @ printed.conj().T, atol=1e-12)
    assert_allclose(constraint.apply(frames.training[0]), frames.training[0] @ constraint.matrix().conj(), atol=1e-11)


@pytest.mark.parametrize("flat", [True, False])
def test_one_step_from_jsfa_equals_the_printed_equations(rng, dense, flat):
    frames = OVERLAPPING.draw(rng, 1, 10)
    if not flat:
        frames = replace(frames, pilots=frames.pilots * rng.uniform(0.3, 2, frames.pilots.shape))
    coarse = fs_beam.estimate(frames.training, frames.pilots, 10, 10, frames.aoa_deg).cfo[0]
    expected = [cfo + Printed(dense, frames, user).step(cfo) for user, cfo in enumerate(coarse)]
    assert_allclose(estimate(frames, steps=1).cfo[0], expected, atol=1e-8)


@pytest.mark.parametrize(("antennas", "snr_db"), [(64, 0), (128, 30)])
def test_converged_cfo_is_the_peak_that_an_exhaustive_search_finds(rng, dense, antennas, snr_db):
    frames = replace(OVERLAPPING, antennas=antennas).draw(rng, 1, snr_db)
    found = estimate(frames)
    assert found.converged.all()
    for user in range(4):
        cost = Printed(dense, frames, user).cost
        best = max(np.linspace(-0.5, 0.5, 201), key=cost)
        peak = scipy.optimize.minimize_scalar(lambda cfo, cost=cost: -cost(cfo), (best - 0.005, best, best + 0.005))
        assert found.cfo[0, user] == pytest.approx(peak.x, abs=1e-6)


def test_printed_step_falls_short_of_the_peak(rng):
    frames = replace(OVERLAPPING, antennas=128).draw(rng, 5, 20)
    peak = estimate(frames).cfo
    stepped = estimate(frames, steps=1, start=peak + 1e-4)
    left = (stepped.cfo - peak) / 1e-4
    assert np.all((left > 0.1) & (left < 0.9))
    assert not stepped.converged.any()


def test_beamformers_and_detection_equal_the_printed_eigenvector_form(rng, dense):
    frames = OVERLAPPING.draw(rng, 1, 10)
    found = estimate(frames)
    equalised = adaf.detect(found, frames.data, frames.pilots, 10, frames.prefix)[0]
    for user, ours in enumerate(adaf.beamformers(found, frames.pilots, 10)[0]):
        printed, cfo = Printed(dense, frames, user), found.cfo[0, user]
        weights = printed.beamformers(cfo)
        beams = weights.shape[1]
        assert_allclose(abs(ours[:, :beams]), abs(weights), atol=1e-6)
        assert_allclose(ours[:, beams:], 0, atol=1e-6)

        taps = np.linalg.pinv(printed.pilot) @ dense.ramp(-cfo, 64) @ frames.training[0] @ weights
        response = 8 * dense.dft(64)[:, :10] @ taps
        spectra = np.exp(-2j * np.pi * cfo * 73 / 64) * dense.dft(64) @ dense.ramp(-cfo, 64) @ frames.data[0] @ weights
        assert_allclose(equalised[user], (response.conj() * spectra).sum(1) / (abs(response) ** 2).sum(1), atol=1e-6)


@pytest.mark.parametrize("precision", ["single", "double"])
@pytest.mark.parametrize(("aoa_deg", "antennas"), [((90,), 16), ((90,), 128), ((88, 92), 128)])
def test_noiseless_frame_gives_exact_cfos_and_symbols(rng, precision, aoa_deg, antennas):
    uplink = Uplink(users=len(aoa_deg), antennas=antennas, aoa_deg=aoa_deg, spread_deg=10, precision=precision)
    frames = uplink.draw(rng, 5, np.inf)
    found = estimate(frames)
    equalised = adaf.detect(found, frames.data, frames.pilots, 10, frames.prefix)
    assert_allclose(found.cfo, frames.cfo, atol=1e-6)
    assert found.converged.all()
    assert equalised.dtype == frames.training.dtype
    assert not frames.symbol_errors(equalised).any()


@pytest.mark.parametrize("scale", [1e-20, 1e20])
def test_single_precision_at_any_scale_agrees_with_double(rng, scale):
    frames = OVERLAPPING.draw(rng, 3, 30)
    scaled = (scale * frames.training).astype(np.complex64)
    assert_allclose(adaf.estimate(scaled, frames.pilots, 10, 10, frames.aoa_deg).cfo, estimate(frames).cfo, atol=1e-6)


def test_batch_with_other_angles_in_each_frame_equals_its_frames_one_by_one(rng):
    frames = Uplink(users=3, antennas=64, spread_deg=10).draw(rng, 4, 10)
    training, pilots, angles = (x.reshape(2, 2, *x.shape[1:]) for x in (frames.training, frames.pilots, frames.aoa_deg))
    together = adaf.estimate(training, pilots, 10, 10, angles).cfo
    for frame in np.ndindex(2, 2):
        alone = adaf.estimate(training[frame], pilots[frame], 10, 10, angles[frame]).cfo
        assert_allclose(together[frame], alone, atol=1e-9)


def test_frames_may_share_their_pilots_and_angles(rng):
    frames = OVERLAPPING.draw(rng, 3, 10)
    shared = replace(frames, pilots=frames.pilots[0], aoa_deg=OVERLAPPING.aoa_deg)
    repeated = replace(frames, pilots=frames.pilots[[0, 0, 0]])
    symbols = [adaf.detect(estimate(x), x.data, x.pilots, 10, x.prefix) for x in (shared, repeated)]
    assert_allclose(*symbols, atol=1e-9)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"spread_deg": 60}, r"too few samples \(64\) for 10 taps and a window of 5\d beams"),
        ({"spread_deg": 1, "aoa_deg": (90, 90, 90, 7)}, "none of the 64 beams lies within spread_deg=1 of 7 degrees"),
        ({"aoa_deg": (52, 85)}, "aoa_deg has 2 angles, but pilots has 4 users"),
        ({"aoa_deg": None}, "aoa_deg must hold angles"),
        ({"received": np.ones((64, 64), complex)}, "holds no signal"),
        ({"received": np.full((64, 64), np.nan, complex)}, "received contains NaN"),
        ({"pilots": np.ones((4, 32))}, "64 samples but pilots has 32 subcarriers"),
        ({"pilots": np.eye(4, 64)}, "each pilot must fill at least taps"),
        ({"steps": 0}, "steps"),
    ],
)
def test_unusable_input_is_refused(rng, change, cause):
    frames = OVERLAPPING.draw(rng, 1, 10)
    usable = {"received": frames.training, "pilots": frames.pilots, "spread_deg": 10, "aoa_deg": frames.aoa_deg}
    with pytest.raises(ValueError, match=cause):
        adaf.estimate(taps=10, **usable | change)
