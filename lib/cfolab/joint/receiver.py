"""The joint receiver's estimate, for any array and any pilots."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from cfolab.cp_ofdm.known_signal import KnownSignal
from cfolab.cp_ofdm.result import Estimate
from cfolab.cp_ofdm.training import side_by_side
from cfolab.joint import angular, dense
from cfolab.signals.arrays import BoolArray, ComplexArray, RealArray, adjoint, energy, phasor, unit_power
from cfolab.signals.linear_array import beam_window

_FEW_ANTENNAS = 16
_FEWEST_FOR_BEAMS = 8
_DEFAULT_SPREAD_DEG = 10.0
_VAGUE_STD = 0.1  # subcarrier spacings
_TWIN_OVERLAP = 0.85  # the share of one pilot's energy that another's delays can explain


def estimate(
    received: ComplexArray,
    pilots: ComplexArray,
    taps: int,
    spread_deg: float | None = None,
    aoa_deg: ArrayLike | None = None,
) -> Estimate:
    """All users' CFOs and channels, and the noise level. `cfolab.estimate` checks the input and calls this.

    Args:
        received: One or more training symbols back to back, (frames, samples, antennas).
        pilots: (frames, users, subcarriers).
        spread_deg, aoa_deg: A hint, which gives the spectra a start that the data can overrule.
    """
    subcarriers = pilots.shape[-1]
    pilots = np.broadcast_to(pilots, (len(received), *pilots.shape[-2:]))
    start, repeats = np.zeros(pilots.shape[:-1]), 1
    # More repeats narrow the likelihood's main lobe, so each doubling starts from the fit before it.
    while True:
        known = KnownSignal.of(pilots, taps, repeats)
        found = fit(received[:, : repeats * subcarriers], known, start, subcarriers, spread_deg, aoa_deg)
        if repeats * subcarriers == received.shape[-2]:
            return replace(found, repeats=repeats)
        start, repeats = found.cfo, min(2 * repeats, received.shape[-2] // subcarriers)


def fit(
    received: ComplexArray,
    known: KnownSignal,
    start: RealArray,
    subcarriers: int,
    spread_deg: float | None = None,
    aoa_deg: ArrayLike | None = None,
) -> Estimate:
    """Fit whatever blocks are known, from the CFOs `start`, with the solver that suits the array."""
    _, users, samples, taps = known.matrices.shape
    antennas = received.shape[-1]
    block, block_scale = unit_power(received, (-2, -1))
    matrices, pilot_scale = unit_power(known.matrices, (-2, -1))
    known = KnownSignal(matrices.astype(block.dtype), known.phase)
    sectors, crowded = None, users * taps >= subcarriers
    if antennas < _FEWEST_FOR_BEAMS or (antennas <= _FEW_ANTENNAS and not crowded):
        found = dense.solve(block, known, start)
    else:
        if aoa_deg is not None:
            # Half a beam's margin, so that no sector is empty.
            reach = (spread_deg or _DEFAULT_SPREAD_DEG) + 30 / antennas / np.maximum(np.sin(np.radians(aoa_deg)), 0.1)
            sectors = beam_window(np.broadcast_to(aoa_deg, start.shape), reach, 2 * antennas)
        found = angular.solve(block, known, start, sectors)

    signal = energy(known.matrices @ found.channels, axis=(-2, -1)) / (samples * antennas)
    separable = antennas >= _FEWEST_FOR_BEAMS or not crowded
    located = (found.variance < _VAGUE_STD**2) & (np.abs(found.cfo) < 0.5)
    to_first_sample = phasor(found.cfo * known.phase[0])[..., None, None]
    return Estimate(
        cfo=found.cfo,
        cfo_std=np.sqrt(found.variance),
        channels=(found.channels * to_first_sample * (block_scale[:, None] / pilot_scale)).astype(received.dtype),
        noise_variance=found.noise * block_scale[:, 0, 0] ** 2,
        snr_db=10 * np.log10(np.maximum(signal / found.noise[:, None], 1e-10)),
        converged=found.converged,
        resolved=located & ~_twins(known.matrices, sectors) & separable,
        subcarriers=subcarriers,
    )


def _twins(matrices: ComplexArray, sectors: BoolArray | None) -> BoolArray:
    """Users whose pilot another user could have sent, unless hinted sectors keep the two apart."""
    frames, users, _, taps = matrices.shape
    model = side_by_side(matrices)
    overlap = energy((adjoint(model) @ model).reshape(frames, users, taps, users, taps), axis=(2, 4))
    own = np.sqrt(overlap.diagonal(axis1=1, axis2=2))
    alike = (overlap > _TWIN_OVERLAP * own[:, None] * own[..., None]) & ~np.eye(users, dtype=bool)
    if sectors is not None:
        alike &= sectors @ sectors.mT
    return np.any(alike, axis=-1)
