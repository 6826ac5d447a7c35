"""ADAF on the nine users of Ge et al.'s Fig. 4. Both versions include the JSFA start."""

import numpy as np

from benchmarks.timing import Workload
from cfolab.cp_ofdm import adaf
from cfolab.cp_ofdm.uplink import Uplink
from cfolab.signals.arrays import ComplexArray, RealArray, adjoint

_FRAMES, _STEPS = 10, 5


def plain_adaf(
    received: ComplexArray, pilots: ComplexArray, taps: int, spread_deg: float, aoa_deg: RealArray
) -> RealArray:
    """One frame, user by user, on that user's beams alone and with no matrix of size samples x samples."""
    samples, antennas = received.shape
    slope = -2j * np.pi / samples * np.arange(samples)[:, None]  # D^H
    delayed = np.subtract.outer(np.arange(samples), np.arange(taps)) % samples
    beams = np.fft.fft(received, 2 * antennas)
    angles = np.degrees(np.arccos(-2 * np.fft.fftfreq(2 * antennas)))
    found = []
    for pilot, centre in zip(pilots, aoa_deg, strict=True):
        probe = adjoint(np.fft.ifft(pilot)[delayed])  # orthonormal, since the pilots have unit modulus
        window = np.abs(angles - centre) < spread_deg - 1e-9
        cfo, branches = 0.0, beams[:, window]
        for _ in range(_STEPS):
            aligned = np.exp(cfo * slope) * branches
            sloped = slope * aligned
            inside, first = probe @ aligned, probe @ sloped
            cfo += np.vdot(inside, first).real / (np.vdot(sloped, sloped) - np.vdot(first, first)).real

        branches = beams[:, ::2][:, window[::2]]
        psi = adjoint(branches) @ branches
        for _ in range(_STEPS):
            aligned = np.exp(cfo * slope) * branches
            inside, first, second = probe @ aligned, probe @ (slope * aligned), probe @ (slope**2 * aligned)
            inverse = np.linalg.inv(psi - adjoint(inside) @ inside)
            weight = inverse @ psi @ inverse
            bend = np.vdot(weight, adjoint(inside) @ second + adjoint(first) @ first).real
            cfo += np.vdot(weight, adjoint(inside) @ first).real / abs(bend)
        found.append(cfo)
    return np.array(found)


def workloads() -> list[Workload]:
    """The ADAF row. Raises AssertionError if the library and the plain version disagree."""
    uplink = Uplink(users=9, antennas=64, aoa_deg=tuple(range(30, 151, 15)), spread_deg=10, precision="single")
    frames = uplink.draw(np.random.default_rng(2019), _FRAMES, snr_db=10)
    training, pilots = frames.training.astype(np.complex128), frames.pilots.astype(np.complex128)

    def library() -> RealArray:
        known = uplink.taps, uplink.spread_deg, frames.aoa_deg
        return adaf.estimate(frames.training, frames.pilots, *known, steps=_STEPS).cfo

    def plain(frame: int = 0) -> RealArray:
        return plain_adaf(training[frame], pilots[frame], uplink.taps, uplink.spread_deg, frames.aoa_deg[frame])

    np.testing.assert_allclose(library(), [plain(frame) for frame in range(_FRAMES)], rtol=0, atol=1e-6)
    return [Workload("ADAF CFOs, K=9, M=64, five steps", _FRAMES, library, plain)]
