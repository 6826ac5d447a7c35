"""One detector for each uplink, which turns any method's CFOs into symbol errors, so that only the CFOs differ.

Each function does what all methods share, and returns the rest as a `Detector`.
"""

from collections.abc import Callable

import numpy as np
import scipy.fft

from cfolab.cp_ofdm.known_signal import KnownSignal
from cfolab.cp_ofdm.training import rotated_pilots, side_by_side, unstacked
from cfolab.cp_ofdm.uplink import Frames
from cfolab.joint.data import detect
from cfolab.ofdma import dqpsk
from cfolab.ofdma.compensation import compensate
from cfolab.ofdma.uplink import Frames as OfdmaFrames
from cfolab.signals.arrays import BoolArray, ComplexArray, RealArray, adjoint, energy, phasor
from cfolab.signals.constellations import decide
from cfolab.signals.result import Estimate
from cfolab.waveforms.nr_uplink import NrUplink, Slots
from cfolab.zp_ofdm import detection, semiblind, subspace
from cfolab.zp_ofdm.uplink import Frames as ZpFrames

Detector = Callable[[RealArray], BoolArray]  # from CFOs, (frames, users), to wrong symbols, (frames, ...)
_LEAST_NOISE = 1e-10  # keeps a fit with more taps than samples solvable


def for_array(frames: Frames, taps: int) -> Detector:
    """LMMSE channels from the training block, and then the LMMSE equaliser of `cfolab.detect`.

    The fit is told the noise level and each user's power in each beam of a Fourier transform over the antennas. It
    therefore works even where the users together have more taps than the block has samples.
    """
    count, users, subcarriers = frames.pilots.shape
    beams = scipy.fft.fft(frames.training.astype(complex), norm="ortho")
    powers = energy(scipy.fft.fft(frames.channels, norm="ortho"), axis=-2) / taps
    amplitudes = np.repeat(np.sqrt(powers, dtype=float), taps, axis=1).mT  # (frames, beams, users × taps)
    noise = max(frames.noise_variance, _LEAST_NOISE)
    used = frames.pilots.any(axis=(0, 1))

    def fitted(model: ComplexArray, block: ComplexArray, amplitude: RealArray) -> ComplexArray:
        gram = amplitude[:, :, None] * (adjoint(model) @ model) * amplitude[:, None, :] + noise * np.eye(users * taps)
        matched = amplitude * (adjoint(model) @ block).T
        return (amplitude * np.linalg.solve(gram, matched[..., None])[..., 0]).T

    def errors(cfo: RealArray) -> BoolArray:
        models = side_by_side(rotated_pilots(frames.pilots.astype(complex), cfo, taps))
        in_beams = np.array(list(map(fitted, models, beams, amplitudes)))
        channels = unstacked(scipy.fft.ifft(in_beams, norm="ortho"), taps)
        found = Estimate(cfo=cfo, channels=channels, noise_variance=np.full(count, noise), subcarriers=subcarriers)
        return frames.symbol_errors(detect(found, frames.data, frames.prefix))[..., used]

    return errors


def for_zero_padding(frames: ZpFrames, reset_blocks: int) -> Detector:
    """The receiver of Zeng et al. from its CFOs on, over the data blocks before the timing is reset."""
    blind = subspace.blind_channels(frames.data, *frames.pilots.shape)
    separated = subspace.separate(frames.training, blind)

    def errors(cfo: RealArray) -> BoolArray:
        channels = semiblind.at_cfo(blind, separated, frames.pilots, cfo).channels
        return frames.symbol_errors(detection.equalise(frames.data[:, : reset_blocks - 1], channels, cfo))

    return errors


def for_ofdma(frames: OfdmaFrames) -> Detector:
    """The zero forcing and differential detection of Lee et al."""
    allocation = frames.allocation
    uncompensated = compensate(frames.received, allocation, frames.prefix)

    def errors(cfo: RealArray) -> BoolArray:
        decided = dqpsk.detect(uncompensated.at(cfo.clip(-allocation.subcarriers, allocation.subcarriers)))
        return (decided != frames.symbols)[allocation.data].reshape(len(cfo), -1)

    return errors


def for_slots(uplink: NrUplink, slots: Slots, symbol: int | None) -> Detector:
    """`slot_channels`, then the equaliser of `cfolab.detect` on one symbol: by default the furthest from a pilot."""
    size = slots.pilots.shape[-1]
    if symbol is None:
        symbol = int(np.abs(np.subtract.outer(slots.windows, slots.starts)).min(axis=1).argmax())
    first = slots.windows[symbol]
    data = slots.samples[:, first : first + size] / uplink.carrier_phases()[symbol]
    noise = np.full(len(data), slots.noise_variance)

    def errors(cfo: RealArray) -> BoolArray:
        channels = slot_channels(slots, slots.samples, cfo)
        found = Estimate(cfo=cfo, channels=channels, noise_variance=noise, subcarriers=size)
        decided = decide(detect(found, data, int(first - slots.starts[0] - size)), uplink.qam_order)
        return (decided != slots.symbols[:, :, symbol])[..., uplink.data_mask(size)[symbol]]

    return errors


def slot_channels(slots: Slots, samples: ComplexArray, cfo: RealArray) -> ComplexArray:
    """Regularised least squares on the pilot symbols, given the CFOs: (slots, users, taps, antennas)."""
    known = KnownSignal.at(slots.pilots, slots.starts, slots.taps)
    model = side_by_side(known.rotated(cfo) * phasor(-cfo * known.phase[0])[..., None, None])
    windows = samples[:, np.add.outer(slots.starts, np.arange(slots.pilots.shape[-1])).ravel()]
    loaded = adjoint(model) @ model + slots.noise_variance * np.eye(model.shape[-1])
    return unstacked(np.linalg.solve(loaded, adjoint(model) @ windows), slots.taps)
