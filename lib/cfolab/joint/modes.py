"""The waveforms that a user can arrive as.

A *mode* is one of the orthonormal waveforms that span a user's known signal at every delay in the window. With
guard bands the delayed copies are nearly dependent, so some modes are weak: these are Slepian's functions.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.fft

from cfolab.cp_ofdm.known_signal import phase_of
from cfolab.joint.basis import Basis, Convolved, coordinates, outside
from cfolab.joint.slepian import WEAKEST, mode_channels
from cfolab.signals.arrays import (
    BoolArray,
    ComplexArray,
    IntArray,
    RealArray,
    adjoint,
    energy,
    phasor,
    row_energies,
    unit_power,
)

TIGHT_LOAD = 0.7  # from here the pilots alone tell the users apart poorly, and space must help
_MANY_MODES, _LIGHT_LOAD = 64, 1 / 3  # so many, at so light a load, are well conditioned and worth single precision
_WIDE_MODES, _WIDE_OVERLAP = 85, 0.3  # from so many for each user, which overlap this little, FFTs beat matrices
_COVERED = 0.999  # the share of a delayed copy within the modes, from which it adds nothing
_SHARED = 0.9  # the most of a delayed copy that another user's modes may hold, or the two swap paths unnoticed
_EARLY_PENALTY = 3  # a channel outgrows its window mostly at the late end, and a long one is lost without this
_COUNTED = 0.01  # over the strongest mode: a weaker one is lost in the noise at a usual SNR


@dataclass(frozen=True)
class Modes:
    """Each user's modes.

    Attributes:
        basis: Q_k, (frames, users, samples, modes), whose precision the work follows. A mode that is left out is zero.
        strengths: The power that equal taps put in each, over the strongest's, (frames, users, modes). The spare modes
            come last, with `WEAKEST`.
        tap_vectors: The taps that give each mode, (frames, users, taps, modes).
        symbols: What was sent, at unit mean power, (frames, users, symbols, subcarriers).
        phase: What a CFO of one spacing rotates each sample by, (samples,).
        room: The dimensions that the users share: the subcarriers in use, counted once for each different symbol.
        observed: The subcarriers that may be looked at, (symbols, subcarriers), or None for all.
    """

    basis: Basis
    strengths: RealArray
    tap_vectors: ComplexArray
    symbols: ComplexArray
    phase: RealArray
    room: int
    observed: BoolArray | None = None

    @classmethod
    def of(cls, symbols: ComplexArray, starts: IntArray, taps: int, observed: BoolArray | None = None) -> "Modes":
        """The modes of symbols shaped (frames, users, symbols, subcarriers), whose windows open at `starts`."""
        symbols, scale = unit_power(symbols.astype(complex), (-2, -1))
        strengths, vectors, spare = mode_channels(energy(symbols, axis=-2), taps)
        room, count = _room(symbols), np.sum(strengths > _COUNTED, axis=(-2, -1)).max()
        single = Convolved(*(values.astype(np.complex64) for values in (symbols, vectors, spare)))
        basis: Basis = single
        if count < _WIDE_MODES * symbols.shape[1] or _overlap(single, strengths) > _WIDE_OVERLAP:
            is_light = _MANY_MODES < count < _LIGHT_LOAD * room
            basis = Convolved(symbols, vectors, spare).matrix(np.dtype(np.complex64 if is_light else complex))
        tap_vectors = np.concatenate([vectors / scale, np.zeros((*vectors.shape[:-1], spare.shape[-1]))], axis=-1)
        return cls(basis, strengths, tap_vectors, symbols, phase_of(starts, symbols.shape[-1]), room, observed)

    @cached_property
    def matrix(self) -> ComplexArray:
        """`basis` as an array, for the work that needs more than its products."""
        return self.basis.matrix(self.basis.dtype) if isinstance(self.basis, Convolved) else self.basis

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

    @property
    def rows(self) -> int:
        """How many values of each antenna may be looked at."""
        return self.phase.size if self.observed is None else int(self.observed.sum())

    @property
    def is_light(self) -> bool:
        """Whether there are many modes, which hardly overlap."""
        return bool(self.basis.dtype == np.complex64)

    @property
    def centres(self) -> RealArray:
        """`phase` at the middle of each symbol, (symbols,)."""
        return self.phase.reshape(self.symbols.shape[-2:]).mean(axis=-1)

    def ramps(self, cfo: RealArray) -> ComplexArray:
        """The diagonal of E(phi) as a column: (...) to (..., samples, 1)."""
        return phasor(cfo[..., None] * self.phase, self.basis.dtype)[..., None]

    def slope(self, phase: RealArray) -> ComplexArray:
        """The derivative of a rotation by `phase`, as a column."""
        return (1j * phase[:, None]).astype(self.basis.dtype)

    def rotated(self, cfo: RealArray) -> ComplexArray:
        """E(phi_k) Q_k for CFOs shaped (frames, users)."""
        return self.ramps(cfo) * self.matrix

    def waves(self, channels: ComplexArray) -> ComplexArray:
        """Q_k H_k: (frames, users, modes, antennas) to (frames, users, samples, antennas)."""
        if not isinstance(self.basis, Convolved):
            return self.basis @ channels.astype(self.basis.dtype, copy=False)
        if not np.array_equal(channels, self._last_product[0]):  # each check of a fit asks for the same one
            self._last_product[:] = channels.copy(), self.basis @ channels.astype(self.basis.dtype)
        return self._last_product[1]

    @cached_property
    def _last_product(self) -> list[ComplexArray]:
        """Some channels and their waves, which must not be changed in place."""
        return [np.zeros(0), np.zeros(0)]

    def signals(self, cfo: RealArray, channels: ComplexArray) -> ComplexArray:
        """The same with the CFOs, which is what each user brings to the block."""
        return self.ramps(cfo) * self.waves(channels)

    def derotated(self, blocks: ComplexArray, cfo: RealArray) -> ComplexArray:
        """Blocks shaped (frames, users or 1, samples, columns), with each user's CFO undone."""
        return self.ramps(-cfo) * blocks.astype(self.basis.dtype, copy=False)

    def spectra(self, blocks: ComplexArray) -> ComplexArray:
        """Each symbol's FFT: (..., samples, columns) to (..., symbols, subcarriers, columns)."""
        windows = blocks.reshape(*blocks.shape[:-2], *self.symbols.shape[-2:], -1)
        return scipy.fft.fft(windows, axis=-2, norm="ortho")

    def observe(self, blocks: ComplexArray) -> ComplexArray:
        """What may be looked at, in any orthonormal coordinates: (..., samples, columns) to (..., rows, columns)."""
        if self.observed is None:
            return blocks
        return self.spectra(blocks).reshape(blocks.shape).compress(self.observed.ravel(), axis=-2)

    def masked(self, blocks: ComplexArray) -> ComplexArray:
        """Blocks, (..., samples, columns), with nothing on the subcarriers that may not be looked at."""
        if self.observed is None:
            return blocks
        kept = self.spectra(blocks) * self.observed[..., None]
        return scipy.fft.ifft(kept, axis=-2, norm="ortho", overwrite_x=True).reshape(blocks.shape)

    def by_delay(self, spectra: ComplexArray, part: BoolArray | bool = True) -> RealArray:
        """The energy at each delay of each user's pilot, (frames, users, symbols, delays), summed over the columns.

        Args:
            spectra: Of a derotated block for each user, (frames, users, symbols, subcarriers, columns).
            part: The subcarriers to use.
        """
        matched = (self._pilot_phases * part).astype(spectra.dtype, copy=False).conj()
        delays = scipy.fft.ifft(spectra * matched[..., None], axis=-2, norm="ortho", overwrite_x=True)
        return row_energies(delays)

    @cached_property
    def _pilot_phases(self) -> ComplexArray:
        return np.sign(self.symbols) + (self.symbols == 0)

    def of_frames(self, chosen: BoolArray | IntArray) -> "Modes":
        """The modes of some of the frames."""
        if chosen.dtype == bool and chosen.all():
            return self
        arrays = ("basis", "strengths", "tap_vectors", "symbols")
        return replace(self, **{name: getattr(self, name)[chosen] for name in arrays})

    def widened(self, stray: BoolArray, more: int) -> "Modes":
        """These modes, and spare ones for `more` delays: the `stray` ones, (frames, users, delays), then the nearest.

        A delay that is also another user's is left out.
        """
        taps, subcarriers = self.tap_vectors.shape[-2], self.symbols.shape[-1]
        delay = np.arange(subcarriers)
        distance = np.minimum(delay - taps + 1, _EARLY_PENALTY * (subcarriers - delay))
        covered = self.by_delay(self.spectra(self.matrix)).sum(axis=-2) > _COVERED
        order = np.argsort(distance - subcarriers * stray + 2 * subcarriers * (covered | (delay < taps)), kind="stable")
        time = (delay[:, None] - order[:, :, None, None, :more]) % subcarriers
        copies = np.take_along_axis(scipy.fft.ifft(self.symbols)[..., None], time, axis=-2)
        copies = copies.reshape(*self.matrix.shape[:-1], more) / np.sqrt(self.symbols.shape[-2])
        spare = np.linalg.qr(outside(copies, self.matrix)).Q.astype(self.matrix.dtype)
        spare *= energy(adjoint(self.matrix) @ spare, axis=-2)[..., None, :] < WEAKEST  # a copy may hold nothing new

        everyone = np.concatenate([self.matrix, spare], axis=-1)
        owners = energy(adjoint(everyone)[:, None] @ copies[:, :, None], axis=-2) > _SHARED
        spare *= owners.sum(axis=2, keepdims=True) == 1
        strengths = np.where(np.take_along_axis(stray, order[..., :more], axis=-1), 1, WEAKEST) * spare.any(axis=-2)
        no_taps = np.zeros((*self.tap_vectors.shape[:-1], more))
        return replace(
            self,
            basis=np.concatenate([self.matrix, spare], axis=-1),
            strengths=np.concatenate([self.strengths, strengths], axis=-1),
            tap_vectors=np.concatenate([self.tap_vectors, no_taps], axis=-1),
        )


def _overlap(basis: Convolved, strengths: RealArray) -> float:
    """About the largest share of a user's signal that lies in the other users' modes."""
    channels = phasor(np.arange(strengths.shape[-1]) ** 2.0, basis.dtype) * (strengths > _COUNTED)  # any will do
    signals = basis @ channels[..., None]
    from_others = coordinates(signals.sum(axis=1, keepdims=True) - signals, basis)
    return float(np.max(energy(from_others, axis=(-2, -1)) / energy(channels)))


def _room(symbols: ComplexArray) -> int:
    used = np.asarray(symbols.any(axis=-3))
    differs = np.asarray(np.diff(symbols, axis=-2).any(axis=(-3, -1)))
    used[..., 1:, :] &= differs[..., None]
    return int(used.sum(axis=(-2, -1)).max())
