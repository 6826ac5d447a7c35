"""The matched filter for one slot: how strongly its pilots show at each offset and delay, and whether by chance."""

from dataclasses import dataclass

import numpy as np
import scipy.fft
import scipy.special

from cfolab.recordings import cleanup
from cfolab.recordings.pilots.schedules import Pattern
from cfolab.recordings.sums import moving_sum
from cfolab.signals.arrays import ComplexArray, IntArray, RealArray, adjoint, column_products, energy, power
from cfolab.signals.rotation import rotation

_SKIRT = 4  # subcarriers on each side of the pilots that the filter keeps
_OVERSAMPLING = 2  # delays to the resolution of the band
_SLACK = 1e-3  # of the users' energy, which a window may lose and still count as covering the channels
_HALF_LOBE = 0.72  # a tapered band's response falls to half its power this many resolutions from a path
_WHOLE = 0.95  # the largest share of the energy that counts, since the cells are counted only roughly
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
        (users, symbols, size), antennas = pattern.symbols.shape, self.samples.shape[1]
        peak = cleanup.peak(self.samples)
        windows = self.cut(pattern.starts - size // 2, 2 * size).mT / peak
        spectra = scipy.fft.fft(windows.astype(np.complex64))
        # Only the pilots' own band is transformed back, which is much quicker for a narrow one.
        lowest, highest = _edges(pattern).T
        width = int((highest - lowest).max()) + 1
        bins = 2 * (lowest[:, None] - _SKIRT) + np.arange(min(2 * (width + 2 * _SKIRT), 2 * size))
        templates = scipy.fft.fft(scipy.fft.ifft(pattern.symbols), 2 * size).conj().astype(np.complex64)
        templates = np.take_along_axis(templates, bins[None] % (2 * size), axis=-1)[:, :, None]
        points = min(scipy.fft.next_fast_len(_OVERSAMPLING * bins.shape[1]), 2 * size)
        delays = np.arange(size) - size // 2
        allowed = np.abs(delays[: size - taps + 1] + taps // 2) <= (reach or size)

        def match(shift: int) -> Match:
            seen = np.stack([one.take(own + shift, -1, mode="wrap") for one, own in zip(spectra, bins, strict=True)])
            matched = scipy.fft.ifft(seen * templates, points, overwrite_x=True)
            coarse = column_products(*[matched.reshape(-1, points)] * 2)
            profile = np.interp(np.arange(size) * points / (2 * size), np.arange(points), coarse)
            floor, sums = np.median(profile) + _TINY, moving_sum(profile, taps)
            at = int((sums * allowed).argmax())
            centre = np.average(delays[at : at + taps], weights=profile[at : at + taps] + _TINY)
            excess = sums[at] - taps * floor
            channels = matched[:, [0, -1], :, at * points // (2 * size) : (at + taps) * points // (2 * size) + 1]
            early, late = np.moveaxis(channels, 1, 0).reshape(2, users, -1)
            likeness = 2 * np.abs(np.vecdot(early, late)).sum() / (power(channels).sum() + _TINY)
            looks = users * symbols * antennas * width / size
            return Match(shift, int(delays[at]), round(centre), excess * peak**2, looks * excess / floor, likeness)

        return [match(shift) for shift in shifts.tolist()]


def _edges(pattern: Pattern) -> IntArray:
    """Each symbol's lowest and highest subcarrier with a pilot, counted from DC, (symbols, 2)."""
    size = pattern.symbols.shape[-1]
    sent = scipy.fft.fftshift(pattern.symbols.any(axis=0), axes=-1)
    return np.c_[sent.argmax(axis=-1), size - 1 - sent[:, ::-1].argmax(axis=-1)] - size // 2


def _profiles(spectra: ComplexArray, filters: ComplexArray) -> RealArray:
    """The energy at each delay, (users, symbols, delays), through `filters` shaped like the pilots."""
    return energy(scipy.fft.ifft(spectra * filters.conj()[:, :, None], overwrite_x=True), axis=-2)


def place(spectra: ComplexArray, pattern: Pattern, taps: int) -> tuple[int, int]:
    """How many samples later the window should open to cover every user's channel, and when the first path comes."""
    size = spectra.shape[-1]
    lowest, highest = _edges(pattern).T[..., None]
    width = highest - lowest + 2
    taper = np.sin(np.pi * (scipy.fft.fftfreq(size, 1 / size) - lowest + 1) / width) ** 2  # against the sidelobes
    delays = np.arange(-(taps // 2), taps + taps // 2)
    profiles = _profiles(spectra, pattern.symbols * taper).sum(axis=1)
    floors = np.median(profiles, axis=-1, keepdims=True)
    excess = profiles[:, delays] - floors
    # Each user who is clearly there counts alike, however weak.
    profile = np.sum(excess / np.maximum(excess.sum(axis=-1, keepdims=True), taps * floors + _TINY), axis=0)

    sums = moving_sum(profile, taps)
    wobble = np.std(np.diff(np.sort(profile)[: len(profile) // 2])) if len(profile) > 4 else 0
    covering = np.flatnonzero(sums >= sums.max() - _SLACK * abs(sums.max()) - wobble)
    chosen = covering[np.abs(covering - (covering[0] + 2 * covering[-1]) / 3).argmin()]  # more room for echoes
    within = profile[chosen : chosen + taps]
    # A narrow band blurs the first path, which then lies well after the profile's rise, but never after its peak.
    rise = int(np.argmax(within >= within.max() / 2))
    while chosen + rise > 0 and profile[chosen + rise - 1] >= within.max() / 2:
        rise -= 1
    peak = rise + int(np.argmax(np.diff(profile[chosen + rise :], append=-np.inf) <= 0))
    first_path = min(rise + int(_HALF_LOBE * size / width.min()), peak)
    return int(delays[chosen]), int(delays[chosen + first_path])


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

    # By chance each ratio is the mean of this many independent unit exponentials.
    heard = np.concatenate(spectra * sent.any(axis=0)[:, None], axis=-1)
    products = heard @ adjoint(heard)
    antennas = np.trace(products).real ** 2 / (power(products).sum() + _TINY)
    likeness = power(scipy.fft.ifft(sent)[..., :taps]) / np.maximum(sent.mean(axis=-1, keepdims=True), _TINY) ** 2
    pairs = np.r_[taps, 2 * np.arange(taps - 1, 0, -1)]
    cells = sent.any(axis=-1) * antennas * taps**2 / (likeness @ pairs + _TINY)
    totals, counts = np.sum(cells * ratios, axis=-1), cells.sum(axis=-1)
    totals, counts = np.append(totals, totals.sum()), np.append(counts, counts.sum()) + _TINY  # each user, and all
    chances = scipy.special.gammaincc(counts, totals)
    if not len(pattern.prefixes):
        # No neighbours vouch for such a slot, and with few pilots the exact law of a share is far sharper.
        pilots = antennas * sent.sum(axis=(1, 2))
        pilots = np.maximum(np.append(pilots, pilots.sum()), counts + 1)
        shares = np.minimum(totals / pilots, _WHOLE)
        chances = np.minimum(chances, scipy.special.betaincc(counts, pilots - counts, shares))
    return float(min(len(sent) * chances[:-1].min(), chances[-1]))
