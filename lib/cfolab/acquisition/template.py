"""The training block that is looked for, and what its pilots can be mistaken for."""

from dataclasses import dataclass
from functools import cached_property
from numbers import Real

import numpy as np
import scipy.fft
from scipy.linalg import blas, lapack

from cfolab.cp_ofdm.training import pilot_basis, side_by_side
from cfolab.signals.arrays import BoolArray, ComplexArray, IntArray, RealArray, adjoint, power, row_energies
from cfolab.signals.checks import require
from cfolab.signals.rotation import rotation

# Pilots that correlate better than this differ by less than a real channel leaks past its taps.
ALIKE = 0.99
# From this correlation at a delay within the taps, one fit can share a signal out between two users.
_CONFUSABLE = 0.8
# A side peak of this correlation may still pass the search when the true CFO is out of range.
_WEAKEST_PEAK = 0.45
# Only so many side peaks are listed, within so many spacings. The others are reached by way of those.
_MOST_PEAKS = 12
_FARTHEST_PEAK = 32
# A pilot with more side peaks than this is taken for a chirp.
_CHANCE_PEAKS = 4
# A peak's delay is seldom a whole number of samples, so it is sought on a finer grid.
_OVERSAMPLING = 4
# Where the users must be fitted one by one, no smaller misfit than this can be measured.
_BEST_WHEN_CROWDED = 0.1
# This keeps least squares solvable even if two users have the same pilot.
_LOADING = 1e-10
# Least squares may use up this share of a symbol's dimensions.
ROOM = 0.85


@dataclass(frozen=True)
class Template:
    """The training block that is looked for.

    Attributes:
        symbols: (users, subcarriers), each of unit mean power.
        max_cfo: CFOs are sought within ± this many spacings, and at least within half of one.
    """

    symbols: ComplexArray
    taps: int
    repeats: int
    max_cfo: float = 0.5

    @property
    def users(self) -> int:
        """How many pilots there are."""
        return self.symbols.shape[0]

    @property
    def subcarriers(self) -> int:
        """Samples in one symbol."""
        return self.symbols.shape[1]

    @property
    def length(self) -> int:
        """Samples in the block, without its prefix."""
        return self.repeats * self.subcarriers

    @cached_property
    def used(self) -> BoolArray:
        """The subcarriers that each user sends on, (users, subcarriers)."""
        return power(self.symbols) > 1e-4

    @cached_property
    def bases(self) -> ComplexArray:
        """An orthonormal basis of each user's symbol at every delay, (users, subcarriers, taps)."""
        return pilot_basis(self.symbols, self.taps)

    @cached_property
    def grid(self) -> RealArray:
        """Trial CFOs within half a spacing, so close that the nearest loses 4% of the energy at most."""
        return np.fft.fftshift(np.fft.fftfreq(4 * self.repeats + 1))

    @cached_property
    def periods(self) -> RealArray:
        """The least whole shift that turns each pilot into a delayed copy of itself or of another, (users,).

        A CFO is known only up to multiples of it. It is infinite if no two CFOs in range are so far apart.
        """
        periods = np.full(self.users, np.inf)
        widest = int(np.ceil(min(2 * self.max_cfo, self.subcarriers))) - 1
        for shift in range(widest, 0, -1):  # A smaller shift overwrites a larger one.
            for user, shifted in enumerate(np.roll(self.symbols, shift, axis=1)):
                best_possible = np.abs(self.symbols) @ np.abs(shifted)
                others = np.flatnonzero(best_possible > _CONFUSABLE * self.subcarriers)
                match, delays = _best_delay(self.symbols[others], shifted)
                confusable = (others != user) & (match > _CONFUSABLE) & (np.abs(delays) <= self.taps)
                lookalikes = others[(match > ALIKE) | confusable]
                if len(lookalikes):
                    periods[[user, *lookalikes]] = shift
        return periods

    @property
    def ambiguous(self) -> BoolArray:
        """The users whose pilots cannot tell all CFOs in range apart, (users,)."""
        return np.isfinite(self.periods)

    @cached_property
    def reach(self) -> RealArray:
        """How far from zero each user's CFO is sought, (users,)."""
        return np.minimum(self.periods / 2, np.clip(self.max_cfo, 0.5, self.subcarriers / 2))

    @cached_property
    def bounds(self) -> RealArray:
        """How far it is followed from there: a little further, so that it can be reported as out of range."""
        return self.reach + np.where(self.ambiguous, 0, 0.5)

    @cached_property
    def ambiguity_peaks(self) -> list[dict[int, int]]:
        """The side peaks of each pilot's ambiguity function: whole shifts that look like none, each with its delay.

        A chirp with guard bands, such as LTE's PSS, differs from such a shifted copy only at the edges of its band.
        """
        return [self._side_peaks(user) for user in range(self.users)]

    def _side_peaks(self, user: int) -> dict[int, int]:
        symbol = self.symbols[user]
        farthest = min(self.subcarriers // 2 - 1, _FARTHEST_PEAK)
        shifts = np.r_[-farthest:0, 1 : farthest + 1]
        match, delays = _best_delay(symbol, np.array([np.roll(symbol, shift) for shift in shifts]))
        if self.periods[user] == 1 or match.max() > ALIKE:
            return {}  # The copies are exact, so no fit could choose among them.
        share_in_window = 1 - (np.abs(delays) - self.taps / 2).clip(0) / self.length
        strength = match * share_in_window
        strongest = np.argsort(-strength)[:_MOST_PEAKS]
        return {int(shifts[peak]): int(delays[peak]) for peak in strongest if strength[peak] > _WEAKEST_PEAK}

    @cached_property
    def _repeated_bases(self) -> ComplexArray:
        """`bases` over the whole block, with each column contiguous as LAPACK wants it: (users, taps, length)."""
        return np.ascontiguousarray(np.tile(self.bases.mT, self.repeats)) / np.sqrt(self.repeats)

    def rotated(self, users: IntArray, cfo: RealArray) -> ComplexArray:
        """The users' bases over the whole block under their CFOs, (users, length, taps)."""
        ramps = rotation(cfo, np.arange(self.length), self.subcarriers)
        return (ramps[:, None] * self._repeated_bases[users]).mT

    def span(self, users: IntArray, cfo: RealArray) -> ComplexArray:
        """An orthonormal basis of all that these users can send together, (length, users * taps)."""
        span, _ = _orthonormalised(self.rotated(users, cfo))
        return span

    def fit(self, window: ComplexArray, users: IntArray, cfo: RealArray) -> tuple[ComplexArray, ComplexArray]:
        """`span`, and each user's part of a block by least squares, (users, length, antennas)."""
        bases = self.rotated(users, cfo)
        span, root = _orthonormalised(bases)
        channels = blas.ztrsm(1, root, adjoint(span) @ window)
        return span, bases @ channels.reshape(len(users), self.taps, -1)

    def analysis(self, users: IntArray, cfo: RealArray) -> ComplexArray:
        """The rows that gather the energy which these users explain, (users * taps, length).

        Where there is no room to fit them together, they gather the mean of what each explains alone.
        """
        if self.has_room(users):
            return adjoint(self.span(users, cfo))
        return adjoint(side_by_side(self.rotated(users, cfo))) / np.sqrt(len(users))

    def misfit(self, window: ComplexArray, users: IntArray, cfo: RealArray) -> float:
        """The share of a block's power that is noise, allowing for what any fit of this size would explain."""
        (share,) = explained(self.analysis(users, cfo), window[None])
        by_chance = self.taps / self.length  # Any one user's pilot explains this share of noise.
        if self.has_room(users):
            noise_share = (1 - share) / (1 - len(users) * by_chance)
            return float(np.clip(noise_share, 1e-6, 1))
        signal_share = len(users) * (share - by_chance) / (1 - by_chance)
        return float(np.clip(1 - signal_share, _BEST_WHEN_CROWDED, 1))

    def undo(self, windows: ComplexArray, cfo: RealArray) -> ComplexArray:
        """Undo `cfo` and cut into symbols: (..., length, columns) to (..., repeats, subcarriers, columns)."""
        ramps = rotation(cfo, -np.arange(self.length), self.subcarriers, windows.dtype)
        derotated = windows * ramps[..., None]
        return derotated.reshape(*derotated.shape[:-2], self.repeats, self.subcarriers, -1)

    def has_room(self, users: IntArray) -> bool:
        """Whether least squares on all these users at once leaves enough samples over to judge the fit."""
        return len(users) * self.taps <= ROOM * self.used[users].any(axis=0).sum()

    def has_crowded_chirps(self, users: IntArray) -> bool:
        """Whether a block of these users has chirps, and is too crowded for least squares to compare their peaks."""
        has_chirps = any(len(self.ambiguity_peaks[user]) > _CHANCE_PEAKS for user in users)
        return has_chirps and not self.has_room(users)

    def describe_ambiguity(self) -> str:
        """A warning about the `ambiguous` users, counted from 1."""
        users, period = np.flatnonzero(self.ambiguous) + 1, int(self.periods.min())
        who = f"user {users[0]}" if len(users) == 1 else "users " + ", ".join(map(str, users))
        step = "one spacing" if period == 1 else f"{period} spacings"
        return (
            f"The CFO of {who} is ambiguous: a shift of {step} looks like a delay or like another of the pilots, "
            f"so the value within ±{period / 2:g} is given."
        )


def explained(analysis: ComplexArray, windows: ComplexArray) -> RealArray:
    """The share of each window's energy that `Template.analysis` gathers: (windows, length, antennas) to (windows,)."""
    gathered, whole = (row_energies(x.reshape(len(x), -1)) for x in (analysis @ windows, windows))
    return gathered / (whole + 1e-30)


def require_max_cfo(name: str, max_cfo: object) -> None:
    """Raise ValueError unless it is one positive number."""
    usable = isinstance(max_cfo, Real) and not isinstance(max_cfo, bool) and 0 < float(max_cfo) < np.inf
    require(usable, f"{name} must be a positive number of subcarrier spacings, not {max_cfo!r}")


def _orthonormalised(bases: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
    """Q and R of the users' bases side by side. By Cholesky's factor it is several times quicker than `qr`."""
    matrix = side_by_side(bases)
    identity = np.eye(matrix.shape[1])
    if len(bases) == 1:
        return matrix, identity
    gram = blas.zherk(1, matrix, trans=2)
    root, _ = lapack.zpotrf(gram + _LOADING * identity)
    return blas.ztrsm(1, root, matrix, side=1), root


def _best_delay(symbols: ComplexArray, copies: ComplexArray) -> tuple[RealArray, IntArray]:
    """The highest correlation of each symbol with a cyclically delayed copy, and that delay in samples."""
    size = symbols.shape[-1]
    products = scipy.fft.fftshift(symbols * copies.conj(), axes=-1)
    match = np.abs(scipy.fft.ifft(products, _OVERSAMPLING * size)) * _OVERSAMPLING
    delays = np.round(size * scipy.fft.fftfreq(_OVERSAMPLING * size)).astype(int)
    return match.max(axis=-1), delays[match.argmax(axis=-1)]
