"""Wide symbols, whose modes are applied by FFTs: the answers are those of the stored matrices."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cfolab
from cfolab.cp_ofdm.training import pilot_matrix
from cfolab.joint import modes as modes_module
from cfolab.joint.basis import Convolved, by_symbol, coordinates
from cfolab.joint.modes import Modes
from cfolab.signals.arrays import adjoint, complex_normal
from cfolab.signals.pilots import random_qpsk
from cfolab.waveforms.nr_uplink import NrUplink

NR = NrUplink(subcarrier_spacing_khz=30, prbs=24, ports=(0, 1, 2, 3), scrambling_id=1, antennas=3, max_cfo_hz=2500)


@pytest.fixture
def both_ways(monkeypatch):
    """The result of a call with FFTs and with matrices. Narrow slots stand in for wide ones, to save time."""

    def both_ways(call):
        results = []
        for fewest in (1, np.inf):
            monkeypatch.setattr(modes_module, "_WIDE_MODES", fewest)
            results.append(call())
        return results

    return both_ways


def modes_of(uplink):
    slots = uplink.draw(np.random.default_rng(0), 1, 10)
    return Modes.of(slots.pilots[None], slots.starts, slots.taps)


@pytest.mark.parametrize(("lowest", "step"), [(-20, 1), (-19, 2), (3, 1), (-32, 1)])
def test_modes_are_orthonormal_and_are_the_pilots_through_their_taps(rng, lowest, step):
    used = np.isin(np.fft.fftfreq(64, 1 / 64), np.arange(lowest, 32 if lowest == -32 else 22, step))
    pilots = complex_normal(rng, (1, 2, 2, 64)) * used
    modes = Modes.of(pilots, np.array([0, 100]), 8)
    gram = adjoint(modes.basis) @ modes.basis
    assert_allclose(gram, np.eye(gram.shape[-1]) * (modes.strengths > 0)[..., None], atol=1e-4)
    through_taps = pilot_matrix(pilots, 8).reshape(1, 2, 128, 8) @ modes.tap_vectors
    assert_allclose(through_taps, modes.basis * modes.tap_vectors.any(axis=-2, keepdims=True), atol=1e-9)


def test_products_by_fft_are_those_of_the_matrix(rng, both_ways):
    wide, stored = both_ways(lambda: modes_of(NR))
    assert isinstance(wide.basis, Convolved) and isinstance(stored.basis, np.ndarray)
    channels, block = complex_normal(rng, (*wide.strengths.shape, 2)), complex_normal(rng, (1, 1, 1024, 2))
    assert_allclose(wide.waves(channels), stored.basis @ channels, atol=1e-3)
    assert_allclose(wide.matrix, stored.basis, atol=1e-3)
    assert_allclose(coordinates(block, wide.basis), adjoint(stored.basis) @ block, atol=5e-3)
    each = (coordinates(by_symbol(block, 2), by_symbol(modes.basis, 2)) for modes in (wide, stored))
    assert_allclose(*each, atol=5e-3)


@pytest.mark.parametrize(
    ("snr_db", "changes"),
    [
        (0, {}),
        (45, {}),
        (20, {"dmrs_additional_position": 0}),
        (15, {"louder_db": 30}),
        (20, {"ports": (0, 1), "cdm_groups_without_data": 1}),
        (20, {"scrambling_id": (1, 1, 5, 5), "ports": (0, 1, 0, 1)}),
        (20, {"transform_precoding": True}),
    ],
)
def test_conjugate_gradients_give_the_answer_of_the_inverse(rng, both_ways, snr_db, changes):
    slots = replace(NR, **changes).draw(rng, 3, snr_db)
    inputs = slots.samples, slots.pilots, slots.starts, slots.taps
    iterated, inverted = both_ways(lambda: cfolab.estimate_symbols(*inputs, unknown=slots.unknown))
    assert (iterated.cfo != inverted.cfo).any()
    assert (abs(iterated.cfo - inverted.cfo) < 0.3 * inverted.cfo_std).all()
    assert_allclose(iterated.cfo_std, inverted.cfo_std, rtol=0.1)
    assert_allclose(iterated.noise_variance, inverted.noise_variance, rtol=0.03)
    assert (iterated.resolved == inverted.resolved).all()


def test_users_whose_pilots_are_alike_keep_the_inverse(rng, both_ways):
    pilots = random_qpsk(rng, (1, 3, 1, 256))
    apart, _ = both_ways(lambda: Modes.of(pilots, np.array([0]), 12))
    alike, _ = both_ways(lambda: Modes.of(pilots[:, [0, 0, 1]], np.array([0]), 12))
    assert isinstance(apart.basis, Convolved) and isinstance(alike.basis, np.ndarray)


@pytest.mark.slow
def test_a_full_carrier_is_estimated_to_a_few_hertz_and_never_stored(rng, monkeypatch):
    monkeypatch.delattr(Convolved, "matrix")
    slots = replace(NR, prbs=273).draw(rng, 2, 10)
    found = cfolab.estimate_symbols(slots.samples, slots.pilots, slots.starts, slots.taps)
    assert found.resolved.all() and (abs(found.cfo - slots.cfo) < 4 * found.cfo_std).all()
    assert (found.cfo_std * NR.spacing_hz < 3).all()
