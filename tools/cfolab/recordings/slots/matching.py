"""The matched filter for one slot: how strongly its pilots show at each offset and delay, and whether by chance."""

from dataclasses import dataclass

import numpy as np
import scipy.fft
import scipy.special

from cfolab.recordings import cleanup
from cfolab.recordings.pilots.schedules import Pattern
from cfolab.recordings.sums import moving_sum
from cfolab.signals.arrays import BoolArray, ComplexArray, IntArray, RealArray, adjoint, column_products, energy, power
from cfolab.signals.rotation import rotation

# The filter keeps this many subcarriers on each side of the pilots.
_SKIRT = 4
# It tries this many delays within the resolution that their band gives.
_OVERSAMPLING = 2
# A window may lose this share of the users' energy, and still count as covering the channels.
_SLACK = 1e-3
# A tapered band's response falls to half its power this many resolutions from a path.
_HALF_LOBE = 0.72
# No larger share of the energy than this is believed, because the independent values are counted only roughly.
_WHOLE = 0.95
# A match that nobody expected must have a smaller chance than this.
_UNEXPECTED = 1e-8
_TINY = 1e-30


@dataclass(frozen=True)
class Match:
    """The best window for some pilots at one offset. Delays count from the excerpt's origin.

    Attributes:
        shift: The offset in half spacings.
        window, centre: The delay at which the window opens, and the mean delay of the energy in it.
        energy: In the window, beyond what the floor puts there.
        evidence: That as a log-likelihood ratio.
        likeness: Between each user's channels in the first and the last symbol, from 0 to 1.
    """

    shift: int
    window: int
    centre: int
    energy: float
    evidence: float
    likeness: float

    @property
    def cfo(self) -> float:
        """The offset in spacings."""
        return self.shift / 2


@dataclass(frozen=True)
class Excerpt:
    """The samples around a slot, (samples, antennas), whose first pilot symbol begins at about sample `origin`."""

    samples: ComplexArray
    origin: int

    def cut(self, starts: IntArray, length: int) -> ComplexArray:
        """The windows that open so long after the origin, (windows, length, antennas)."""
        return self.samples[np.add.outer(self.origin + starts, np.arange(length))]

    def derotated(self, cfo: float, size: int) -> "Excerpt":
        """Without an offset of `cfo` spacings, for an FFT of this `size`."""
        ramp = rotation(-cfo, np.arange(len(self.samples)) - self.origin, size, self.samples.dtype)
        return Excerpt(self.samples * ramp[:, None], self.origin)

    def spectra(self, pattern: Pattern, window: int, shift: float) -> ComplexArray:
        """(pilot symbols, antennas, subcarriers), `window` samples later and `shift` half spacings higher."""
        size = pattern.symbols.shape[-1]
        windows = self.cut(pattern.starts + window, size).mT / cleanup.peak(self.samples)
        return scipy.fft.fft(windows * rotation(-shift / 2, np.arange(size), size, windows.dtype))

    def holds(self, pattern: Pattern, taps: int, match: Match) -> bool:
        """Whether a match that nobody expected is beyond chance."""
        return chance(self.spectra(pattern, match.window, match.shift), pattern, taps) < _UNEXPECTED

    def matches(self, pattern: Pattern, shifts: IntArray, taps: int, reach: int | None = None) -> list[Match]:
        """One for each shift, with the window's middle within `reach` of the origin, by default half a symbol."""
        users, symbols, size = pattern.symbols.shape
        antennas = self.samples.shape[1]
        peak = cleanup.peak(self.samples)
        windows = self.cut(pattern.starts - size // 2, 2 * size).mT / peak
        spectra = scipy.fft.fft(windows.astype(np.complex64))
        # Only the pilots' own band is transformed back, which is much quicker for a narrow one.
        lowest, highest = _edges(pattern).T
        width = int((highest - lowest).max()) + 1
        count = min(2 * (width + 2 * _SKIRT), 2 * size)
        bins = 2 * (lowest[:, None] - _SKIRT) + np.arange(count)
        templates = scipy.fft.fft(scipy.fft.ifft(pattern.symbols), 2 * size).conj().astype(np.complex64)
        templates = np.take_along_axis(templates, bins[None] % (2 * size), axis=-1)[:, :, None]
        points = min(scipy.fft.next_fast_len(_OVERSAMPLING * bins.shape[1]), 2 * size)
        delays = np.arange(size) - size // 2
        allowed = np.abs(delays[: size - taps + 1] + taps // 2) <= (reach or size)

        def match(shift: int) -> Match:
            bands = [spectrum.take(own + shift, -1, mode="wrap") for spectrum, own in zip(spectra, bins, strict=True)]
            matched = scipy.fft.ifft(np.stack(bands) * templates, points, overwrite_x=True)
            rows = matched.reshape(-1, points)
            coarse = column_products(rows, rows)
            profile = np.interp(np.arange(size) * points / (2 * size), np.arange(points), coarse)

            floor = np.median(profile) + _TINY
            sums = moving_sum(profile, taps)
            first = int((sums * allowed).argmax())
            window = slice(first, first + taps)
            centre = np.average(delays[window], weights=profile[window] + _TINY)
            excess = sums[first] - taps * floor
            independent_values = users * symbols * antennas * width / size

            coarse_window = slice(first * points // (2 * size), (first + taps) * points // (2 * size) + 1)
            return Match(
                shift=shift,
                window=int(delays[first]),
                centre=round(centre),
                energy=excess * peak**2,
                evidence=independent_values * excess / floor,
                likeness=_likeness(matched[:, [0, -1], :, coarse_window]),
            )

        return [match(shift) for shift in shifts.tolist()]


def _likeness(channels: ComplexArray) -> float:
    """How alike each user's two channels are, from 0 to 1, for channels shaped (users, 2, antennas, delays)."""
    early, late = np.moveaxis(channels, 1, 0).reshape(2, len(channels), -1)
    return 2 * np.abs(np.vecdot(early, late)).sum() / (power(channels).sum() + _TINY)


def _edges(pattern: Pattern) -> IntArray:
    """Each symbol's lowest and highest subcarrier with a pilot, counted from DC, (symbols, 2)."""
    size = pattern.symbols.shape[-1]
    sent = scipy.fft.fftshift(pattern.symbols.any(axis=0), axes=-1)
    lowest = sent.argmax(axis=-1)
    highest = size - 1 - sent[:, ::-1].argmax(axis=-1)
    return np.c_[lowest, highest] - size // 2


def _profiles(spectra: ComplexArray, filters: ComplexArray) -> RealArray:
    """The energy at each delay, (users, symbols, delays), through `filters` shaped like the pilots."""
    return energy(scipy.fft.ifft(spectra * filters.conj()[:, :, None], overwrite_x=True), axis=-2)


def place(spectra: ComplexArray, pattern: Pattern, taps: int) -> tuple[int, int]:
    """How many samples later the window should open to cover every user's channel, and when the first path comes."""
    size = spectra.shape[-1]
    lowest, highest = _edges(pattern).T[..., None]
    width = highest - lowest + 2
    above_lowest = scipy.fft.fftfreq(size, 1 / size) - lowest + 1
    taper = np.sin(np.pi * above_lowest / width) ** 2  # It keeps the sidelobes down.
    delays = np.arange(-(taps // 2), taps + taps // 2)
    profiles = _profiles(spectra, pattern.symbols * taper).sum(axis=1)
    floors = np.median(profiles, axis=-1, keepdims=True)
    excess = profiles[:, delays] - floors
    # Each user who is clearly there counts alike, however weak.
    totals = np.maximum(excess.sum(axis=-1, keepdims=True), taps * floors + _TINY)
    profile = np.sum(excess / totals, axis=0)

    opening = _covering_window(profile, taps)
    first_path = _first_path(profile, opening, taps, blur=int(_HALF_LOBE * size / width.min()))
    return int(delays[opening]), int(delays[first_path])


def _covering_window(profile: RealArray, taps: int) -> int:
    """Of the windows that hold all of a delay profile, the one with more room for echoes than for precursors."""
    sums = moving_sum(profile, taps)
    weaker_half = np.sort(profile)[: len(profile) // 2]
    wobble = np.std(np.diff(weaker_half)) if len(profile) > 4 else 0
    covering = np.flatnonzero(sums >= sums.max() - _SLACK * abs(sums.max()) - wobble)
    two_thirds_through = (covering[0] + 2 * covering[-1]) / 3
    return int(covering[np.abs(covering - two_thirds_through).argmin()])


def _first_path(profile: RealArray, opening: int, taps: int, blur: int) -> int:
    """A narrow band blurs a path, which then lies `blur` delays after the profile's rise, but never after its peak."""
    window = profile[opening : opening + taps]
    half_height = window.max() / 2
    rise = opening + int(np.argmax(window >= half_height))
    while rise > 0 and profile[rise - 1] >= half_height:
        rise -= 1
    is_falling = np.diff(profile[rise:], append=-np.inf) <= 0
    peak = rise + int(np.argmax(is_falling))
    return min(rise + blur, peak)


def contrast(spectra: ComplexArray, pattern: Pattern, taps: int) -> float:
    """The mean level in the first `taps` delays over that in all, for the clearest user and symbol. Noise gives 1."""
    return float(_level_ratios(_levelled(spectra, pattern), pattern, taps).max())


def _levelled(spectra: ComplexArray, pattern: Pattern) -> ComplexArray:
    """The spectra with their loudest subcarriers turned down, so that no few of those rule."""
    levels = energy(spectra, axis=-2)[:, None]
    typical = np.median(levels[:, 0][pattern.symbols.any(axis=0)])
    return spectra / np.sqrt(levels + typical + _TINY)


def _level_ratios(spectra: ComplexArray, pattern: Pattern, taps: int) -> RealArray:
    """The mean level in the first `taps` delays over that in all delays, (users, symbols)."""
    profiles = _profiles(spectra, np.sign(pattern.symbols))
    return profiles[..., :taps].mean(axis=-1) / (profiles.mean(axis=-1) + _TINY)


def chance(spectra: ComplexArray, pattern: Pattern, taps: int) -> float:
    """The chance that other signals would put as much into the users' first `taps` delays."""
    sent = pattern.symbols != 0
    spectra = _levelled(spectra, pattern)
    ratios = _level_ratios(spectra, pattern, taps)

    # By chance each ratio is a mean of independent unit exponentials, one for each antenna and delay that differs.
    antennas = _independent_antennas(spectra, sent)
    cells = sent.any(axis=-1) * antennas * taps**2 / (_correlated_pairs(sent, taps) + _TINY)
    totals, counts = np.sum(cells * ratios, axis=-1), cells.sum(axis=-1)

    # Each user is tested alone, and the last entry tests all of them together.
    totals = np.append(totals, totals.sum())
    counts = np.append(counts, counts.sum()) + _TINY
    chances = scipy.special.gammaincc(counts, totals)
    if not len(pattern.prefixes):
        # No neighbours vouch for such a slot, and with few pilots the exact law of a share is far sharper.
        pilots = antennas * sent.sum(axis=(1, 2))
        pilots = np.maximum(np.append(pilots, pilots.sum()), counts + 1)
        shares = np.minimum(totals / pilots, _WHOLE)
        chances = np.minimum(chances, scipy.special.betaincc(counts, pilots - counts, shares))
    *alone, together = chances
    return float(min(len(sent) * min(alone), together))


def _independent_antennas(spectra: ComplexArray, sent: BoolArray) -> float:
    """How many independent antennas the array is worth on the pilots' subcarriers."""
    on_pilots = np.concatenate(spectra * np.asarray(sent.any(axis=0))[:, None], axis=-1)
    covariance = on_pilots @ adjoint(on_pilots)
    return np.trace(covariance).real ** 2 / (power(covariance).sum() + _TINY)


def _correlated_pairs(sent: BoolArray, taps: int) -> RealArray:
    """The sum over all pairs of the first `taps` delays of their squared correlation in noise, (users, symbols)."""
    share_of_band = np.maximum(sent.mean(axis=-1, keepdims=True), _TINY)
    by_distance = power(scipy.fft.ifft(sent)[..., :taps]) / share_of_band**2
    pairs = np.r_[taps, 2 * np.arange(taps - 1, 0, -1)]
    return by_distance @ pairs
