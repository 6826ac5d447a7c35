"""A second look for users who are not where the others are: at another offset, or outside the window.

Each is sought in the samples less the other users' fitted pilots.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.fft

from cfolab.recordings.pilots.schedules import Pattern
from cfolab.recordings.slots import matching
from cfolab.recordings.slots.estimates import Layout, SlotFit
from cfolab.recordings.slots.matching import Excerpt, Match
from cfolab.recordings.slots.prefixes import Prefixes
from cfolab.signals.arrays import ComplexArray, IntArray, RealArray

# A match needs this share of any other user's energy, because that user's prefixes can match as well as that.
_FAINTEST = 0.01
# It also needs this many times what the fit has left at any other user's place, because one port can mimic another.
_CLEARLY_MORE = 1.3
# A signal's prefixes count as present from this log-likelihood ratio.
_PREFIXES_THERE = 4.0
# A CFO that ends this many spacings from where it was sought may truly lie further off.
_AT_THE_EDGE = 0.45
# If the residual is below this share of the users' power, none of the detected users is far off.
_SLIGHT = 0.002
# If it is below this share of one user's power, only a chirp could match as well elsewhere.
_RIVAL = 0.3
# A pilot counts as a chirp if it has this correlation with itself at another offset and delay.
_ALIKE = 0.5
# A chirp that is some spacings off matches nearly as well at another delay. So every match with
# this share of the best one's energy is considered.
_AS_GOOD = 0.85


@dataclass(frozen=True)
class SecondLook:
    """At a slot whose users were sought within half a spacing of their `rough` CFOs."""

    excerpt: Excerpt
    layout: Layout
    fit: SlotFit
    rough: RealArray

    def strays(self, shifts: IntArray, prefixes: Prefixes | None) -> tuple[dict[int, float], dict[int, int]]:
        """The users who match better at another CFO, with that; and those who do outside the window, with the delay."""
        fit, far, outside = self.fit, {}, {}
        doubtful = ~fit.detected | (np.abs(fit.estimate.cfo - self.rough) > _AT_THE_EDGE)
        most_residual = _SLIGHT * fit.powers.sum() if self._has_chirps() else _RIVAL * fit.powers
        doubtful |= fit.residual_power > most_residual
        mimicked = self._mimicked() if doubtful.any() else {}
        for user in np.flatnonzero(doubtful).tolist():
            least = max((level for other, level in mimicked.items() if other != user), default=0)
            good = self._good_matches(user, shifts, least)
            inside = [match for match in good if 0 <= match.centre < self.layout.taps]
            # Only a user who really arrives at another time has its prefixes there.
            beyond = [match for match in good if not prefixes or prefixes.evidence(match.centre) > _PREFIXES_THERE]
            nearest = min([*inside, *beyond], key=lambda match: abs(match.cfo - self.rough[user]), default=None)
            is_beside_louder_user = least and user != fit.powers.argmax()
            if nearest and nearest not in inside and is_beside_louder_user:
                outside[user] = nearest.centre
            elif inside:
                best_cfo = inside[0].cfo
                if max(abs(best_cfo - fit.estimate.cfo[user]), abs(best_cfo - self.rough[user])) > 0.5:
                    far[user] = best_cfo
        return far, outside

    def first_path(self) -> int:
        """The delay of the loudest user's first path, at its own CFO. At another it would seem early or late."""
        user = int(self.fit.powers.argmax())
        shift = round(2 * self.fit.estimate.cfo[user])
        spectra = self._alone(user).spectra(self._pattern(user), 0, shift)
        return matching.place(spectra, self._pattern(user), self.layout.taps)[1]

    def _has_chirps(self) -> bool:
        """Whether some pilot, moved onto its own next subcarriers, is a delayed copy of itself."""
        symbols = self.layout.pattern.symbols
        for pilot in symbols[symbols.any(axis=-1)]:
            steps = np.diff(np.flatnonzero(pilot), append=len(pilot))
            products = pilot * np.roll(pilot, steps.min()).conj()
            if np.abs(scipy.fft.ifft(products, norm="forward")).max() > _ALIKE * np.abs(products).sum():
                return True
        return False

    def _good_matches(self, user: int, shifts: IntArray, least: float) -> list[Match]:
        """Those near the best in energy, the best first; or none if that could be chance."""
        own, pattern, taps = self._alone(user), self._pattern(user), self.layout.taps
        matches = sorted(own.matches(pattern, shifts, taps), key=lambda match: -match.energy)
        good = [match for match in matches if match.energy > max(least, _AS_GOOD * matches[0].energy)]
        return good if good and own.holds(pattern, taps, good[0]) else []

    def _mimicked(self) -> dict[int, float]:
        """For each detected user, the most energy that it can give to a match of another's pilots."""
        residual, taps = self._less(self._signals.sum(axis=0)), self.layout.taps
        levels = {}
        for user in np.flatnonzero(self.fit.detected).tolist():
            pattern = self._pattern(user)
            shift = np.round([2 * self.fit.estimate.cfo[user]]).astype(int)
            (rest,) = residual.matches(pattern, shift, taps, reach=taps)
            (whole,) = self.excerpt.matches(pattern, shift, taps, reach=taps)
            levels[user] = max(_CLEARLY_MORE * rest.energy, _FAINTEST * whole.energy)
        return levels

    @property
    def _signals(self) -> ComplexArray:
        assert self.fit.signals is not None
        return self.fit.signals

    def _pattern(self, user: int) -> Pattern:
        return replace(self.layout.pattern, symbols=self.layout.pattern.symbols[[user]])

    def _alone(self, user: int) -> Excerpt:
        return self._less(self._signals.sum(axis=0) - self._signals[user])

    def _less(self, signal: ComplexArray) -> Excerpt:
        """The excerpt without a signal in its pilot symbols' windows, (symbols, samples, antennas)."""
        samples, origin = self.excerpt.samples.copy(), self.excerpt.origin
        samples[np.add.outer(origin + self.layout.pattern.starts, np.arange(signal.shape[1]))] -= signal
        return Excerpt(samples, origin)
