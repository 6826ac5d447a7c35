"""Drawing frames, FS-BEAM and FS-BEAM-UG."""

from dataclasses import replace

import numpy as np
import scipy.linalg

from benchmarks.timing import Workload
from cfolab.cp_ofdm import fs_beam, fs_beam_ug
from cfolab.cp_ofdm.uplink import Frames, Uplink
from cfolab.signals.arrays import ComplexArray, RealArray, complex_normal
from cfolab.signals.constellations import modulate
from cfolab.signals.linear_array import beam_angles, beam_window

FOUR = Uplink(users=4, aoa_deg=(30, 60, 120, 150), precision="single")
TEN = Uplink(users=10, precision="single")


def _plain_draw(rng: np.random.Generator, uplink: Uplink) -> list[ComplexArray]:
    users, size, taps = uplink.users, uplink.subcarriers, uplink.taps
    shape = (users, taps, uplink.rays)
    angles = np.radians(np.array(uplink.aoa_deg)[:, None, None] + rng.uniform(-5, 5, shape))
    rays = np.exp(-1j * np.pi * np.cos(angles)[..., None] * np.arange(uplink.antennas))
    channels = (complex_normal(rng, shape, 1 / (taps * uplink.rays))[..., None, :] @ rays).reshape(users * taps, -1)
    cfo, time, blocks = rng.uniform(-0.2, 0.2, (users, 1)), np.arange(size), []
    for start, order in [(0, 4), (size + uplink.prefix, 16)]:
        sent = np.fft.ifft(modulate(rng.integers(order, size=(users, size)), order), norm="ortho")
        matrices = (
            sent[:, (time - time[:taps, None]) % size] * np.exp(2j * np.pi * cfo * (start + time) / size)[:, None]
        )
        blocks.append(matrices.reshape(-1, size).T @ channels + complex_normal(rng, (size, uplink.antennas), 0.1))
    return blocks


def _plain_fs_beam(received: ComplexArray, pilots: ComplexArray, taps: int, windows: RealArray) -> RealArray:
    size = len(received)
    beams, slope = np.fft.fft(received, len(windows)), 2j * np.pi * np.arange(size) / size
    total, sloped_total = windows @ (abs(beams) ** 2).sum(0), windows @ (abs(slope) ** 2 @ abs(beams) ** 2)
    cfos = np.zeros(len(pilots))
    for user, pilot in enumerate(pilots):
        basis = scipy.linalg.circulant(np.fft.ifft(pilot))[:, :taps].conj().T
        for _ in range(5):
            probe = basis * np.exp(-slope * cfos[user])
            inside, sloped = probe @ beams, (probe * -slope) @ beams
            cross = windows @ (inside.conj() * sloped).real.sum(0)
            step = cross / (sloped_total - windows @ (abs(sloped) ** 2).sum(0))
            cfos[user] += step[((windows @ (abs(inside) ** 2).sum(0) + cross * step) / total).argmax()]
    return cfos


def _grouped(frames: Frames) -> ComplexArray:
    coarse = fs_beam.estimate(frames.training, frames.pilots, 10, 5)
    grouping = fs_beam_ug.estimate(frames.training, frames.pilots, 10, coarse, 5)
    return fs_beam_ug.detect(grouping, frames.training, frames.data, frames.pilots, 10, frames.prefix)


def workloads() -> list[Workload]:
    rng = np.random.default_rng(0)
    four, ten = FOUR.draw(rng, 10, 10), TEN.draw(rng, 10, 10)
    one = replace(TEN, precision="double").draw(rng, 1, 10)
    received, pilots = four.training[0].astype(complex), four.pilots[0].astype(complex)
    windows = beam_window(beam_angles(256), 5, 256).astype(float)

    def draw() -> object:
        frames = FOUR.draw(rng, 10, 10)
        return frames.training, frames.data

    def align() -> RealArray:
        return fs_beam.estimate(four.training, four.pilots, 10, 5).cfo

    np.testing.assert_allclose(align()[0], _plain_fs_beam(received, pilots, 10, windows), atol=1e-6)
    return [
        Workload("Draw a frame, K=4, M=128, training and data", 10, draw, lambda: _plain_draw(rng, FOUR)),
        Workload(
            "FS-BEAM CFOs, K=4, M=128, five iterations",
            10,
            align,
            lambda: _plain_fs_beam(received, pilots, 10, windows),
        ),
        Workload("FS-BEAM-UG with detection, K=10, M=128 †", 10, lambda: _grouped(ten), lambda: _grouped(one)),
    ]
