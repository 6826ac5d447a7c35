"""The prior over delay: the waveforms that a user can arrive as, and which of them its channel really holds.

A *mode* is one of the orthonormal waveforms that span a user's known signal at every delay in the window. With
guard bands the delayed copies are nearly dependent, so some modes are weak: these are Slepian's functions.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.fft

from cfolab.cp_ofdm.known_signal import KnownSignal
from cfolab.joint.covariances import TINY, inner, trace
from cfolab.signals.arrays import (
    BoolArray,
    ComplexArray,
    IntArray,
    RealArray,
    adjoint,
    energy,
    phasor,
    power,
    unit_power,
)

WEAKEST = 1e-7  # a mode this far below the strongest is left out: it lies under any receiver's noise
_SPARE_MODES = 4  # for what paths between the samples leave outside the span of the taps
_COVERED = 0.999  # the share of a delayed copy within the modes, from which it adds nothing
_SHARED = 0.9  # the share of a delayed copy that another user's modes may hold
_EARLY_PENALTY = 3  # a channel that outgrows its window does so mostly at the late end
_MODE_MARGIN = 4.0  # one mode must stand as far above the noise as the largest eigenvalue of this many would
_LEAK_MARGIN = 1.5  # over the noise: from here a mode's likeness to the user's channel is taken for signal
_UNEVENNESS = (2.0, 4.0)  # over that of equal taps: where trust in a subspace of paths begins, and is complete
_COUNTED = 0.01  # over the strongest mode: a weaker one is lost in the noise at a usual SNR
_TAP_LOADING = 0.03  # over a mode's SNR; it keeps a weak mode's noise from growing into huge taps


@dataclass(frozen=True)
class Modes:
    """Each user's modes.

    Attributes:
        basis: Q_k, (frames, users, samples, modes). A mode that is left out is zero.
        strengths: The power that equal taps put in each, over the strongest's, (frames, users, modes). The spare modes
            come last, with `WEAKEST`.
        tap_vectors: The taps that give each mode, (frames, users, taps, modes).
        symbols: What was sent, at unit mean power, (frames, users, symbols, subcarriers).
        phase: What a CFO of one spacing turns each sample by, (samples,).
        room: The dimensions that the users share: the subcarriers in use, counted once for each different symbol.
    """

    basis: ComplexArray
    strengths: RealArray
    tap_vectors: ComplexArray
    symbols: ComplexArray
    phase: RealArray
    room: int

    @classmethod
    def of(cls, symbols: ComplexArray, starts: IntArray, taps: int) -> "Modes":
        """The modes of symbols shaped (frames, users, symbols, subcarriers), whose windows open at `starts`."""
        symbols, scale = unit_power(symbols.astype(complex), (-2, -1))
        known = KnownSignal.at(symbols, starts, taps)
        values, vectors = np.linalg.eigh(adjoint(known.matrices) @ known.matrices)
        strongest = values[..., -1:]
        strengths = np.where(values > WEAKEST * strongest, values / strongest, 0)
        kept = strengths.any(axis=(0, 1))
        vectors = _normalised(vectors, values, strongest)[..., kept]
        basis = known.matrices @ vectors
        modes = cls(basis, strengths[..., kept], vectors / scale, symbols, known.phase, _room(symbols))

        half_later = _half_a_sample_later(symbols)
        if not half_later.any():
            return modes
        between = outside(KnownSignal.at(half_later, starts, max(taps - 1, 1)).matrices, basis)
        values, vectors = np.linalg.eigh(adjoint(between) @ between)
        spare = between @ _normalised(vectors, values, strongest)[..., -_SPARE_MODES:]
        return modes._with_spare(spare[..., spare.any(axis=(0, 1, 2))])

    @property
    def counted(self) -> BoolArray:
        """The modes that are strong enough to take up a dimension, (frames, users, modes)."""
        return self.strengths > _COUNTED

    @property
    def count(self) -> int:
        """How many of those the users have in all."""
        return int(self.counted.sum(axis=(-2, -1)).max())

    @property
    def load(self) -> float:
        """The modes over the room. From 1 up, one antenna cannot tell the users apart."""
        return self.count / self.room

    def rotated(self, cfo: RealArray) -> ComplexArray:
        """E(phi_k) Q_k for CFOs shaped (frames, users)."""
        return phasor(cfo[..., None] * self.phase)[..., None] * self.basis

    def by_delay(self, blocks: ComplexArray, cfo: RealArray) -> RealArray:
        """The energy at each delay of each user's pilot, (frames, users, symbols, delays).

        Args:
            blocks: One for each user, (frames, users, samples, columns). The columns' energies are summed.
        """
        windows = (phasor(-cfo[..., None] * self.phase)[..., None] * blocks).reshape(*self.symbols.shape, -1)
        unit_pilots = np.sign(self.symbols) + (self.symbols == 0)
        spectra = scipy.fft.fft(windows, axis=-2) * unit_pilots.conj()[..., None]
        return energy(scipy.fft.ifft(spectra, axis=-2))

    def of_frames(self, chosen: BoolArray) -> "Modes":
        """The modes of some of the frames."""
        arrays = ("basis", "strengths", "tap_vectors", "symbols")
        return replace(self, **{name: getattr(self, name)[chosen] for name in arrays})

    def widened(self, stray: BoolArray, more: int) -> "Modes":
        """These modes, and spare ones for `more` delays: the `stray` ones, (frames, users, delays), then the nearest.

        A delay that is also another user's is left out.
        """
        taps, subcarriers = self.tap_vectors.shape[-2], self.symbols.shape[-1]
        delay = np.arange(subcarriers)
        distance = np.minimum(delay - taps + 1, _EARLY_PENALTY * (subcarriers - delay))
        covered = self.by_delay(self.basis, np.zeros(stray.shape[:-1])).sum(axis=-2) > _COVERED
        order = np.argsort(distance - subcarriers * stray + 2 * subcarriers * (covered | (delay < taps)), kind="stable")
        time = (delay[:, None] - order[:, :, None, None, :more]) % subcarriers
        copies = np.take_along_axis(scipy.fft.ifft(self.symbols)[..., None], time, axis=-2)
        copies = copies.reshape(*self.basis.shape[:-1], more) / np.sqrt(self.symbols.shape[-2])
        spare = np.linalg.qr(outside(copies, self.basis)).Q
        spare *= energy(adjoint(self.basis) @ spare, axis=-2)[..., None, :] < WEAKEST  # a copy may hold nothing new

        everyone = np.concatenate([self.basis, spare], axis=-1)
        owners = energy(adjoint(everyone)[:, None] @ copies[:, :, None], axis=-2) > _SHARED
        spare *= owners.sum(axis=2, keepdims=True) == 1
        return self._with_spare(spare, np.where(np.take_along_axis(stray, order[..., :more], axis=-1), 1, WEAKEST))

    def _with_spare(self, spare: ComplexArray, strengths: RealArray | float = WEAKEST) -> "Modes":
        no_taps = np.zeros((*self.tap_vectors.shape[:-1], spare.shape[-1]))
        return replace(
            self,
            basis=np.concatenate([self.basis, spare], axis=-1),
            strengths=np.concatenate([self.strengths, strengths * spare.any(axis=-2)], axis=-1),
            tap_vectors=np.concatenate([self.tap_vectors, no_taps], axis=-1),
        )

    def to_taps(self, channels: ComplexArray, snr: RealArray) -> ComplexArray:
        """Channels in modes, (frames, users, modes, antennas), as taps. `snr` is that of a sample, (frames, users)."""
        mode_snr = snr * self.phase.size / self.strengths.sum(axis=-1)
        loading = (_TAP_LOADING / mode_snr)[..., None]
        damping = self.strengths * (1 + loading) / (self.strengths + loading)
        return (self.tap_vectors * damping[..., None, :]) @ channels


def outside(block: ComplexArray, basis: ComplexArray) -> ComplexArray:
    """The part of a block, (..., samples, columns), that is outside the modes `basis`, (..., samples, modes)."""
    return block - basis @ (adjoint(basis) @ block)


def _half_a_sample_later(symbols: ComplexArray) -> ComplexArray:
    """The symbols so delayed, but for a constant phase. Without a guard band that has no one meaning, and is zero."""
    subcarriers = symbols.shape[-1]
    number = np.arange(subcarriers)
    # The band ends at the empty subcarrier nearest to half the sample rate; a whole CFO may have moved it.
    distance = np.where(symbols.any(axis=-2, keepdims=True), subcarriers, np.abs(number - subcarriers / 2))
    guarded = distance.min(axis=-1, keepdims=True) < subcarriers / 4
    frequency = (number - distance.argmin(axis=-1, keepdims=True)) % subcarriers / subcarriers
    return guarded * symbols * phasor(-np.pi * frequency)


def _room(symbols: ComplexArray) -> int:
    used = symbols.any(axis=-3)
    used[..., 1:, :] &= np.diff(symbols, axis=-2).any(axis=(-3, -1))[..., None]
    return int(used.sum(axis=(-2, -1)).max())


def _normalised(vectors: ComplexArray, values: RealArray, strongest: RealArray) -> ComplexArray:
    """A Gram matrix's eigenvectors, scaled to give waveforms of unit energy, or none where they are too weak."""
    least = WEAKEST * strongest
    return vectors * ((values > least) / np.sqrt(np.maximum(values, least)))[..., None, :]


def above_noise(level: RealArray, snapshots: RealArray | int, modes: RealArray | float = _MODE_MARGIN) -> RealArray:
    """How far a power, in units of the noise, exceeds the largest eigenvalue that noise gives in so many modes."""
    return np.maximum(level - (1 + np.sqrt(modes / snapshots)) ** 2, 0)


def mode_gains(levels: RealArray, strengths: RealArray, snapshots: RealArray) -> RealArray:
    """The Wiener gain of each mode over that of the strongest: as for equal taps, unless it clearly holds more.

    Args:
        levels: The power seen in each mode over the noise, (..., modes).
        snapshots: How many independent looks over space that is the mean of, (..., 1).
    """
    signal = np.sum((levels - 1) * (strengths > WEAKEST), axis=-1, keepdims=True)
    snr = np.maximum(signal, 0) / strengths.sum(axis=-1, keepdims=True)
    equal_taps = strengths * (1 + snr) / (1 + strengths * snr)
    return np.maximum(equal_taps, above_noise(levels, snapshots) / np.maximum(levels, 1))


def leak_gains(scatter: ComplexArray, strengths: RealArray) -> RealArray:
    """How sure it is that each mode holds some of the user's own channel, from 0 to 1, (..., modes).

    A leak too faint to be worth fitting still biases the CFO, because it adds up coherently over the antennas.

    Args:
        scatter: The modes' products summed over space, in units of the noise, (..., modes, modes).
    """
    main = strengths > WEAKEST
    total = np.sum(scatter.diagonal(axis1=-2, axis2=-1).real * main, axis=-1, keepdims=True)
    along_channel = np.sum(power(scatter) * main[..., None, :], axis=-1) / np.maximum(total, TINY)
    return 1 - _LEAK_MARGIN / np.maximum(along_channel, _LEAK_MARGIN)


def subspace_trust(sample: ComplexArray, gains: RealArray, snapshots: RealArray) -> RealArray:
    """How sure it is that the channel has fewer paths than modes, from 0 to 1: John's test of sphericity.

    Args:
        sample: The modes' covariance, (..., modes, modes), over `snapshots` looks that the prior over space has
            whitened. Without that, a channel with few directions would look like one with few paths.
    """
    modes = gains.sum(axis=-1)
    unevenness = modes * inner(sample, sample) / np.maximum(trace(sample), TINY) ** 2 - 1
    return np.interp(unevenness * snapshots / modes, _UNEVENNESS, (0, 1))


def path_gains(levels: RealArray, gains: RealArray, snapshots: RealArray) -> RealArray:
    """The gain for each eigenvector of the modes' covariance over that of the last, from their rising `levels`."""
    shrunk = above_noise(levels, snapshots, gains.sum(axis=-1, keepdims=True)) / np.maximum(levels, 1)
    shrunk += 1e-6  # where nothing stands out, every mode is kept
    return shrunk / shrunk[..., -1:]
