"""The library against the plain versions in the notebook that derives it."""

from dataclasses import replace
from types import SimpleNamespace

import nbformat
import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose

import cfolab
from cfolab.cp_ofdm.array_uplink import ArrayUplink
from cfolab.joint import geometry

LINE = ArrayUplink(users=5, aoa_deg=(40, 70, 76, 110, 135), antennas=32, subcarriers=32, taps=7, spread_deg=8)
CASES = {
    "line": LINE,
    "panel": replace(LINE, array="planar"),
    "short": replace(LINE, fading="independent", most_paths=1, delays_samples=(3, 3)),
}


@pytest.fixture(scope="module")
def plain(root):
    names = {}
    for cell in nbformat.read(root / "notebooks/tutorials/deriving_the_joint_receiver.ipynb", 4).cells:
        if "plain" in cell.metadata.get("tags", []):
            exec(cell.source, names)
    return SimpleNamespace(**names)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_fast_receiver_agrees_with_the_plain_one_well_within_their_errors(rng, plain, case):
    uplink = CASES[case]
    frames, steering = uplink.draw(rng, 4, 15), geometry.placed(uplink.positions).steering
    fast = cfolab.estimate(frames.training, frames.pilots, 7, positions=uplink.positions if case == "panel" else None)
    each = [
        plain.plain_receiver(received, pilots, 7, steering, few_paths=case == "short")
        for received, pilots in zip(frames.training, frames.pilots, strict=True)
    ]
    cfo, std = np.swapaxes(each, 0, 1)
    assert np.sqrt(np.mean(((fast.cfo - cfo) / std) ** 2)) < 0.5
    assert np.mean(fast.cfo_std / std) == pytest.approx(1, abs=0.25)


def test_small_array_ends_at_the_minimum_of_the_written_out_likelihood(rng, plain):
    frames = ArrayUplink(users=2, antennas=3, subcarriers=16, taps=3, fading="independent").draw(rng, 1, 10)
    received, pilots = frames.training[0], frames.pilots[0]

    def cost(unknowns):
        *powers, noise = np.exp(unknowns[2:])
        return plain.exact_cost(received, pilots, 3, unknowns[:2], np.multiply.outer(powers, np.eye(3)), noise)

    best = scipy.optimize.minimize(cost, np.zeros(5)).x
    fast = cfolab.estimate(received, pilots, 3)
    assert_allclose(fast.cfo, best[:2], atol=0.05 * fast.cfo_std.min())
    assert fast.noise_variance == pytest.approx(np.exp(best[-1]), rel=0.02)
