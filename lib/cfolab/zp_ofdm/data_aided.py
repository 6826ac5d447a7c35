"""Our receiver for one frame, which is not in Zeng et al.: lock on to the data, decide them, and fit all the blocks."""

from dataclasses import dataclass

import numpy as np
import scipy.fft

from cfolab.signals import phase_noise
from cfolab.signals.arrays import BoolArray, ComplexArray, RealArray, adjoint, energy, phasor, power
from cfolab.signals.constellations import decide, modulate
from cfolab.signals.result import Estimate
from cfolab.signals.significance import SURE
from cfolab.zp_ofdm import lock
from cfolab.zp_ofdm.convolution import modified_channels
from cfolab.zp_ofdm.known_frame import KnownFrame, information, spectra_of

_MOST_LOCKS = 5  # each starts from the channels of the one before, which are better than the blind ones
_MOST_DECISIONS = 40  # a band of subcarriers that has locked wrongly shrinks only slowly
_SETTLED = 2e-3  # the share of the decisions that may still change
_SAME_CFO = 0.05  # spacings, which is well inside the distance between two aliases
_QUIETEST = 1e-12  # noise over the received power; rounding in single precision is about this
_LOCKED = 8.0  # standard errors by which the fourth power's mean must stand out. A search over noise reaches 5
_PILOT_MISFIT = 1.2  # what a right fit leaves of the pilot block on average, over the noise
_HARMLESS = 0.02  # a share of the received power that it may leave at any SNR, as real hardware will


@dataclass(frozen=True)
class _Fit:
    """The CFOs and modified channels, the blocks that were decided to have been sent, and whether those settled."""

    cfo: RealArray
    channels: ComplexArray
    sent: ComplexArray
    settled: bool


def estimate(
    blocks: ComplexArray, pilots: ComplexArray, start: Estimate, period: float, qam_order: int, noise_floor: float
) -> Estimate:
    """The fit to one frame of unit power. `receiver.refine` checks the input and calls this.

    Args:
        blocks: The pilot block and then the data blocks, (blocks, samples, antennas).
        pilots: In the time domain, (users, subcarriers).
        start: Rough CFOs and channels.
        period: CFOs this many spacings apart give the same pilot block. The answer stays in the start's period.
        noise_floor: The noise's power, as measured without any fit.
    """
    fit, confirmed = _lock_until_confirmed(blocks, pilots, start, period, qam_order)
    frame = KnownFrame.of(fit.sent, fit.cfo, fit.channels.shape[1])
    residual = spectra_of(blocks) - frame.signals(fit.channels)
    noise = max(power(residual).mean(), _QUIETEST)
    variance = noise * np.linalg.inv(information(frame.cfo_effects(fit.channels))).diagonal()

    responses = frame.responses(fit.channels)
    matched = np.sum(frame.spectra.conj() * (residual @ adjoint(responses)), axis=0)
    gathered = np.sum(power(frame.spectra) * energy(responses)[:, None], axis=0)
    variance = variance + _from_phase_noise(matched, gathered, noise, variance)

    points = lock.symbols(lock.separate(blocks, fit.channels), fit.cfo, blocks.shape[1])
    stands_still = lock.fourth_power(points).mean(axis=0).real > _LOCKED / np.sqrt(2 * points[:, 0].size)
    # Wrong decisions can confirm a wrong channel, but the pilot block holds no decisions.
    allowed = max(noise_floor * (_PILOT_MISFIT + SURE / np.sqrt(blocks[0].size)), _HARMLESS)
    pilots_fit = power(residual[:, 0]).mean() < allowed
    return Estimate(
        cfo=fit.cfo,
        cfo_std=np.sqrt(variance),
        channels=modified_channels(fit.channels, -fit.cfo, pilots.shape[-1]),
        noise_variance=np.array(noise),
        snr_db=10 * np.log10(np.maximum(gathered.sum(axis=0) / (residual.size * noise), _QUIETEST)),
        converged=np.array(fit.settled),
        resolved=confirmed & stands_still & pilots_fit & fit.settled,
    )


def _lock_until_confirmed(
    blocks: ComplexArray, pilots: ComplexArray, start: Estimate, period: float, qam_order: int
) -> tuple[_Fit, BoolArray]:
    """Lock and fit, until a lock from the fitted channels finds the same again. It also says for whom it did."""
    assert start.channels is not None
    samples, subcarriers = blocks.shape[1], pilots.shape[-1]
    lowest = period * (np.round(start.cfo / period) - 0.5)
    channels, fit = modified_channels(start.channels, start.cfo, subcarriers), None
    confirmed = np.zeros(len(pilots), bool)
    for _ in range(_MOST_LOCKS):
        rough, channels = lock.unmix(blocks[0], pilots, channels)
        if fit is not None:  # near an end of the range, the data say more surely on which side a CFO lies
            disagreement = (rough - fit.cfo + period / 2) % period - period / 2
            rough = np.where(np.abs(disagreement) < 0.5, fit.cfo, rough)
        streams = lock.separate(blocks, channels)
        cfo = lock.cfo_from_data(streams, lowest + (rough - lowest) % period, samples)
        channels = channels * phasor(lock.channel_phases(streams, pilots, cfo, samples))[:, None, None]
        if fit is not None:
            turn = np.angle(np.sum(channels.conj() * fit.channels, axis=(1, 2)))
            confirmed = (np.abs(cfo - fit.cfo) < _SAME_CFO) & (np.abs(turn) < np.pi / 4)
            if confirmed.all():
                break
        fit = _decide_and_fit(blocks, pilots, cfo, channels, qam_order)
        channels = fit.channels
    assert fit is not None
    return fit, confirmed


def _decide_and_fit(
    blocks: ComplexArray, pilots: ComplexArray, cfo: RealArray, channels: ComplexArray, qam_order: int
) -> _Fit:
    """Decide the data, take a Gauss-Newton step on the CFOs and fit the channels, until the decisions stay the same."""
    received, samples, taps = spectra_of(blocks), blocks.shape[1], channels.shape[1]
    before = np.array(-1)
    for _ in range(_MOST_DECISIONS):
        decided = decide(lock.symbols(lock.separate(blocks, channels), cfo, samples), qam_order)
        sent = np.concatenate([pilots[None], scipy.fft.ifft(modulate(decided, qam_order), norm="ortho")])
        frame = KnownFrame.of(sent, cfo, taps)
        effects = frame.cfo_effects(frame.fit_channels(received))
        score = 2 * np.vecdot(effects, received.ravel()).real
        cfo = cfo + np.linalg.solve(information(effects), score)
        channels = KnownFrame.of(sent, cfo, taps).fit_channels(received)
        if np.mean(decided != before) < _SETTLED:
            return _Fit(cfo, channels, sent, settled=True)
        before = decided
    return _Fit(cfo, channels, sent, settled=False)


def _from_phase_noise(matched: ComplexArray, gathered: RealArray, noise: float, variance: RealArray) -> RealArray:
    """The variance that a wandering phase adds, from each block's products of signal and residual, (blocks, users)."""
    blocks = np.arange(len(matched), dtype=float)
    edges = np.unique(len(matched) * np.arange(phase_noise.SEGMENTS) // phase_noise.SEGMENTS)
    return phase_noise.added_variance(matched.T.imag, noise * gathered.T / 2, blocks, edges, variance)
