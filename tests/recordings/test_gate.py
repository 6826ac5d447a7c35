"""The gate spares the matched filters most of a recording, and loses next to nothing that they would find."""

import numpy as np
import pytest
from benchmarks.gate import SCENES, Scene, at_threshold, found

from cfolab.recordings.blocks.gate import likely_paths
from cfolab.signals.arrays import complex_normal

QUICK = ["One antenna", "Two users, eight antennas", "802.11, four antennas", "A chirp", "A comb", "75 subcarriers"]


@pytest.mark.slow
@pytest.mark.parametrize("name", [*QUICK, "802.11 with a spur 10 dB over the noise"])
def test_blocks_at_the_threshold_are_those_found_without_the_gate(rng, name):
    _, plain, gated = at_threshold(SCENES[name], rng, 80)
    assert 10 < len(plain) < 75 and gated <= plain and len(plain - gated) <= 1


@pytest.mark.parametrize("name", [*QUICK, "64 antennas"])
def test_few_places_in_noise_pass(rng, name):
    template = SCENES[name].template(rng)
    noise = complex_normal(rng, (200 * template.length, SCENES[name].antennas), dtype=np.complex64)
    assert len(np.unique(likely_paths(noise, template) // template.length)) < 20


@pytest.mark.slow
@pytest.mark.parametrize("scene", [Scene(users=5, antennas=2), Scene(paths=(0, 9), antennas=1), Scene(taps=1)], ids=str)
def test_strong_blocks_all_pass(rng, scene):
    template = scene.template(rng)
    samples, _ = scene.draw(rng, template, np.full(12, 60))
    assert found(samples, template, gated=True) == found(samples, template, gated=False) != set()


def test_a_channel_too_long_for_the_gate_is_searched_in_full(rng):
    scene = Scene(taps=40)
    template = scene.template(rng)
    samples, starts = scene.draw(rng, template, np.full(3, 25))
    assert likely_paths(samples, template) is None and len(found(samples, template, gated=True)) == len(starts)


@pytest.mark.parametrize("antennas", [1, 8])
def test_a_block_between_far_louder_bursts_passes(rng, antennas):
    scene = Scene(antennas=antennas, paths=(0, 1, 2))
    template = scene.template(rng)
    samples, starts = scene.draw(rng, template, np.full(20, 20))
    for start in starts:
        for burst in (samples[start - 90 : start - 10], samples[start + 67 : start + 150]):
            burst += complex_normal(rng, burst.shape, 1000)
    assert found(samples, template, gated=True) == found(samples, template, gated=False)
    assert len(found(samples, template, gated=True)) == len(starts)
