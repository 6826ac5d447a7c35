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

# From this load the pilots alone tell the users apart poorly, and their directions must help.
TIGHT_LOAD = 0.7
# So many modes, at so light a load, are well conditioned and are worth single precision.
_MANY_MODES = 64
_LIGHT_LOAD = 1 / 3
# FFTs are quicker than matrices from so many modes for each user, if the users overlap this little.
_WIDE_MODES = 85
_WIDE_OVERLAP = 0.3
# A delayed copy of a pilot adds nothing once this share of it lies within the modes.
_COVERED = 0.999
# If another user's modes hold more of a delayed copy than this, the two could swap paths unnoticed.
_SHARED = 0.9
# A channel mostly outgrows its window at the late end, so an early delay counts as this much further away.
_EARLY_PENALTY = 3
# A mode with less than this share of the strongest mode's power is lost in the noise at a usual SNR.
_COUNTED = 0.01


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
        room = _room(symbols)
        basis = _cheapest_basis(Convolved(symbols, vectors, spare), strengths, room)
        no_taps = np.zeros((*vectors.shape[:-1], spare.shape[-1]))
        tap_vectors = np.concatenate([vectors / scale, no_taps], axis=-1)
        phase = phase_of(starts, symbols.shape[-1])
        return cls(basis, strengths, tap_vectors, symbols, phase, room, observed)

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
    def freedom(self) -> IntArray:
        """How many of those rows each user's modes leave over, and at least 1, (frames, users)."""
        return np.maximum(self.rows - self.counted.sum(axis=-1), 1)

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
        last = self._last_product
        if not np.array_equal(channels, last["channels"]):
            last["channels"] = channels.copy()
            last["waves"] = self.basis @ channels.astype(self.basis.dtype)
        return last["waves"]

    @cached_property
    def _last_product(self) -> dict[str, ComplexArray]:
        """Each check of a fit asks for the same waves, so the last are kept. They must not be changed in place."""
        return {"channels": np.zeros(0), "waves": np.zeros(0)}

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

    def delay_profile(self, blocks: ComplexArray) -> RealArray:
        """`by_delay` for blocks in the time domain, summed over the symbols: (frames, users, delays)."""
        return self.by_delay(self.spectra(blocks)).sum(axis=-2)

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
        delays = self._next_delays(stray)[..., :more]
        copies = self._delayed_copies(delays)
        spare = np.linalg.qr(outside(copies, self.matrix)).Q.astype(self.matrix.dtype)
        is_new = energy(adjoint(self.matrix) @ spare, axis=-2) < WEAKEST
        spare *= is_new[..., None, :]

        all_modes = np.concatenate([self.matrix, spare], axis=-1)
        in_each_users_modes = energy(adjoint(all_modes)[:, None] @ copies[:, :, None], axis=-2)
        owners = np.sum(in_each_users_modes > _SHARED, axis=2, keepdims=True)
        spare *= owners == 1

        is_stray = np.take_along_axis(stray, delays, axis=-1)
        strengths = np.where(is_stray, 1, WEAKEST) * spare.any(axis=-2)
        no_taps = np.zeros((*self.tap_vectors.shape[:-1], more))
        return replace(
            self,
            basis=np.concatenate([self.matrix, spare], axis=-1),
            strengths=np.concatenate([self.strengths, strengths], axis=-1),
            tap_vectors=np.concatenate([self.tap_vectors, no_taps], axis=-1),
        )

    def _next_delays(self, stray: BoolArray) -> IntArray:
        """All delays in the order in which they are worth adding. Those that the modes already hold come last."""
        taps, subcarriers = self.tap_vectors.shape[-2], self.symbols.shape[-1]
        delay = np.arange(subcarriers)
        after_window = delay - taps + 1
        before_window = subcarriers - delay
        distance = np.minimum(after_window, _EARLY_PENALTY * before_window)
        held = (self.delay_profile(self.matrix) > _COVERED) | (delay < taps)
        return np.argsort(distance - subcarriers * stray + 2 * subcarriers * held, kind="stable")

    def _delayed_copies(self, delays: IntArray) -> ComplexArray:
        """Each user's known signal at these delays, with unit energy: (frames, users, samples, delays)."""
        symbols, subcarriers = self.symbols.shape[-2:]
        time = (np.arange(subcarriers)[:, None] - delays[:, :, None, None]) % subcarriers
        copies = np.take_along_axis(scipy.fft.ifft(self.symbols)[..., None], time, axis=-2)
        return copies.reshape(*self.matrix.shape[:-1], delays.shape[-1]) / np.sqrt(symbols)


def _cheapest_basis(exact: Convolved, strengths: RealArray, room: int) -> Basis:
    """The modes in the form and the precision in which their products are quickest."""
    users = strengths.shape[1]
    count = np.sum(strengths > _COUNTED, axis=(-2, -1)).max()
    if count >= _WIDE_MODES * users:
        single = Convolved(*(part.astype(np.complex64) for part in (exact.symbols, exact.taps, exact.spare)))
        if _overlap(single, strengths) <= _WIDE_OVERLAP:
            return single
    is_light = _MANY_MODES < count < _LIGHT_LOAD * room
    return exact.matrix(np.dtype(np.complex64 if is_light else complex))


def _overlap(basis: Convolved, strengths: RealArray) -> float:
    """About the largest share of a user's signal that lies in the other users' modes."""
    any_phases = np.arange(strengths.shape[-1]) ** 2.0
    channels = phasor(any_phases, basis.dtype) * (strengths > _COUNTED)
    signals = basis @ channels[..., None]
    from_others = coordinates(signals.sum(axis=1, keepdims=True) - signals, basis)
    return float(np.max(energy(from_others, axis=(-2, -1)) / energy(channels)))


def _room(symbols: ComplexArray) -> int:
    """The subcarriers in use. A symbol that only repeats the one before it adds none."""
    used = np.asarray(symbols.any(axis=-3))
    differs = np.asarray(np.diff(symbols, axis=-2).any(axis=(-3, -1)))
    used[..., 1:, :] &= differs[..., None]
    return int(used.sum(axis=(-2, -1)).max())
