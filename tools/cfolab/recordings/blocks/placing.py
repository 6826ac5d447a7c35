"""Where exactly a block lies, once it is known to be near."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from cfolab.acquisition import presence
from cfolab.acquisition.template import ALIKE, Template, explained
from cfolab.cp_ofdm.training import side_by_side
from cfolab.signals.arrays import ComplexArray, IntArray, RealArray, adjoint, energy, power

# Up to the first of these numbers, every window is tried. Beyond it, a coarse search tries at least the second.
_FEW_WINDOWS = 33
_COARSE_WINDOWS = 8
# The first path is sought in this many steps to a sample.
_FINE_STEPS = 16
# A delay profile has risen once it reaches this share of its peak, which is three times its highest sidelobe.
_RISE = 0.15
# A window is as good as the best while it has gone less than these shares of the way to no fit at all.
_AS_GOOD_OVERALL = 1 / 8
_AS_GOOD_AT_ENDS = 1 / 4
# A mismatch above this means that the samples are not the pilot's.
_UNRELATED = 0.8


@dataclass(frozen=True)
class Block:
    """One training block.

    Attributes:
        start: Where the earliest strong path brings the first sample of the symbol, after its prefix.
        window: The first sample to estimate from. It is at or before `start`, inside the prefix.
        users: The rows of the pilots that are present.
        cfo: Their rough CFOs.
    """

    start: int
    window: int
    users: IntArray
    cfo: RealArray

    def misfit(self, piece: ComplexArray, template: Template) -> float:
        """The share of its power that is noise."""
        return template.misfit(cut(piece, template, self.window), self.users, self.cfo)


class _Trial(NamedTuple):
    """A window, with how badly it fits overall and at its two ends."""

    window: int
    users: IntArray
    cfo: RealArray
    misfit: float
    misfit_at_ends: float


def cut(piece: ComplexArray, template: Template, first: int) -> ComplexArray:
    """One block's samples, in double precision."""
    return piece[first : first + template.length].astype(complex)


def place(piece: ComplexArray, template: Template, near: int, users: IntArray, cfo: RealArray) -> Block:
    """Slide the window to where the users' channels explain most of it."""
    first = max(near - template.taps, 0)
    stretch = piece[first : near + template.taps + template.length].astype(complex)
    windows = sliding_window_view(stretch, template.length, axis=0).mT
    together = template.has_room(users)
    at = near - first
    if together:
        cfo = presence.refine(windows[at], template, users, cfo)
    for _ in range(2 if together else 1):  # The second round has CFOs from a window that fits.
        before, at = at, _best_window(windows, template, users, cfo)
        if at == before:
            break
        if together:
            cfo = presence.refine(windows[at], template, users, cfo)
    return Block(first + at + _first_path(windows[at], template, users, cfo), first + at, users, cfo)


def _best_window(windows: ComplexArray, template: Template, users: IntArray, cfo: RealArray) -> int:
    """A short channel fits a run of windows to within the noise. This one leaves more room for echoes than precursors.

    With many taps, the ends of the run are found in ever finer steps.
    """
    taken = template.taps * (len(users) if template.has_room(users) else 1)
    slack = 1.5 * np.sqrt(template.taps / windows.shape[-1]) / (template.length - taken)
    analysis, misfit = template.analysis(users, cfo), np.full(len(windows), np.inf)
    step = 1 if len(windows) <= _FEW_WINDOWS else 2 ** int(np.log2(len(windows) / _COARSE_WINDOWS))
    tried = np.arange(0, len(windows), step)
    while step:
        misfit[tried] = 1 - explained(analysis, windows[tried])
        fitting = np.flatnonzero(misfit <= max(misfit.min(), 0) * (1 + slack) + 1e-6)
        step //= 2
        beside_ends = np.add.outer(fitting[[0, -1]], [-step, step])
        tried = np.unique(beside_ends.clip(0, len(windows) - 1))
    run = fitting if len(windows) <= _FEW_WINDOWS else np.arange(fitting[0], fitting[-1] + 1)
    two_thirds_through = (run[0] + 2 * run[-1]) / 3
    return int(run[np.abs(run - two_thirds_through).argmin()])


def cyclic_delays(symbols: ComplexArray) -> list[tuple[int, int, int]]:
    """(user, other, delay) wherever the other's pilot is the user's, delayed cyclically by up to half a symbol.

    A comb of subcarriers is periodic, and so a delayed copy of itself.
    """
    found = []
    for user, symbol in enumerate(symbols):
        match = np.abs(scipy.fft.ifft(symbols * symbol.conj()))[:, : len(symbol) // 2 + 1]
        match[user, 0] = 0
        found += [(user, int(other), int(delay)) for other, delay in np.argwhere(match > ALIKE)]
    return found


def settle_delay(piece: ComplexArray, template: Template, block: Block, delays: set[int]) -> Block | None:
    """Where pilots are cyclic delays of each other, a delayed window fits too, with the users mixed up.

    Of those that fit, the right one is the last whose fit holds to its very end, and foretells the prefix just
    before it. None is returned if the block's own window is the best and does not.
    """
    guard = max(2 * template.taps // 5, 2)
    if block.window < guard:
        return block
    either_way = {0, *delays, *(-delay for delay in delays)}
    windows = sorted(block.window + delay for delay in either_way)
    inside = [window for window in windows if guard <= window <= len(piece) - template.length]
    trials = [_try_window(piece, template, window, guard) for window in inside if cut(piece, template, window).any()]

    best = min(trial.misfit for trial in trials)
    trials = [trial for trial in trials if trial.misfit <= best + (1 - best) * _AS_GOOD_OVERALL]
    best_at_ends = min(trial.misfit_at_ends for trial in trials)
    limit = best_at_ends + (1 - best_at_ends) * _AS_GOOD_AT_ENDS
    last = [trial for trial in trials if trial.misfit_at_ends <= limit][-1]
    if best_at_ends >= _UNRELATED and last.window == block.window:
        return None
    return place(piece, template, last.window, last.users, last.cfo)


def _try_window(piece: ComplexArray, template: Template, window: int, guard: int) -> _Trial:
    """Fit a window, and compare the fit with its last `guard` samples and with those just before it."""
    samples = cut(piece, template, window)
    users, cfo = presence.survey(samples, template).likely()
    if template.has_room(users):
        cfo = presence.refine(samples, template, users, cfo)
    bases = template.rotated(users, cfo)
    channels = np.linalg.lstsq(side_by_side(bases), samples, rcond=1e-2)[0]

    one_block_earlier = np.exp(-2j * np.pi * template.repeats * cfo)[:, None, None]
    end = side_by_side(bases[:, -guard:]) @ channels
    prefix = side_by_side(bases[:, -guard:] * one_block_earlier) @ channels
    at_ends = max(_mismatch(end, samples[-guard:]), _mismatch(prefix, piece[window - guard : window]))
    return _Trial(window, users, cfo, template.misfit(samples, users, cfo), min(at_ends, 1))


def fine_start(window: ComplexArray, template: Template, users: IntArray, cfo: RealArray) -> float:
    """The first strong path's delay in a window, to a fraction of a sample.

    It is where the delay profile first rises, plus the time that one path takes from there to its top.
    """
    symbols = template.symbols[users]
    received = template.undo(window, cfo).sum(axis=1)
    spectra = scipy.fft.fft(received, axis=1) * symbols.conj()[..., None]
    delays = np.arange(-3, template.taps, 1 / _FINE_STEPS)
    phases = np.exp(2j * np.pi * np.outer(delays, scipy.fft.fftfreq(template.subcarriers)))

    def rise(matched: ComplexArray) -> float:
        profile = energy(phases @ matched, axis=(0, 2))
        return float(delays[np.argmax(profile >= _RISE * profile.max())])

    one_path = power(symbols)[..., None]
    return rise(spectra) - rise(one_path)


def _mismatch(fitted: ComplexArray, samples: ComplexArray) -> float:
    """0 if they are equal, and about 1 if they are unrelated."""
    both = power(samples).sum() + power(fitted).sum() + 1e-30
    return float(power(samples - fitted).sum() / both)


def _first_path(window: ComplexArray, template: Template, users: IntArray, cfo: RealArray) -> int:
    """The first tap that stands above both the noise and the skirt of the strongest one."""
    symbols = template.undo(window, cfo).sum(axis=1)
    matched = scipy.fft.fft(symbols, axis=1) * template.symbols[users].conj()[..., None]
    taps = scipy.fft.ifft(matched, axis=1)[:, : template.taps]
    profile = energy(taps, axis=(0, 2)) * template.subcarriers
    inside = power(adjoint(template.bases[users]) @ symbols).sum()
    outside = energy(symbols, axis=(0, 1, 2)) - inside
    noise = outside * template.subcarriers / (template.subcarriers - template.taps)
    profile -= noise
    # Guard bands smear a path over its neighbours.
    skirt = profile.max() * (1 / 16 if template.used[users].mean() > 0.95 else 1 / 2)
    snapshots = len(users) * min(window.shape[1], 8)
    level = max(skirt, 2 * noise / np.sqrt(snapshots))
    return int(np.argmax(profile >= min(level, profile.max() / 2)))
