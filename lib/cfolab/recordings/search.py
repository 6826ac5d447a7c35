"""Where the training blocks are in a piece of a recording.

A matched filter proposes places, `presence` judges them, and each window is then slid until the channels fit.
"""

from dataclasses import dataclass

import numpy as np
import scipy.fft
import scipy.ndimage
from numpy.lib.stride_tricks import sliding_window_view

from cfolab.cp_ofdm.training import pilot_matrix, side_by_side
from cfolab.recordings import presence
from cfolab.recordings.presence import Template
from cfolab.signals.arrays import ComplexArray, IntArray, RealArray, adjoint, energy, power
from cfolab.signals.rotation import rotation

FALSE_ALARM = 1e-10  # the chance that one place without a block passes
_TRIAL_CFOS = np.array([-1 / 3, 0, 1 / 3])  # over one symbol, the nearest loses 9% of the energy at most
_BATCH_VALUES = 2**19


@dataclass(frozen=True)
class Block:
    """One training block.

    Attributes:
        start: Where the earliest strong path brings the first sample of the symbol, after its prefix.
        window: The first sample to estimate from. It is at or before `start`, inside the prefix.
        users: The rows of the pilots that are present.
    """

    start: int
    window: int
    users: IntArray


def find_blocks(piece: ComplexArray, template: Template) -> list[Block]:
    """The blocks that lie wholly within a piece, (samples, antennas), in order."""
    if not piece.any():
        return []
    piece = _normalised(piece)
    score = _match(piece, template)
    highest = scipy.ndimage.maximum_filter1d(score, 2 * min(template.taps, template.subcarriers // 4) + 1)
    peaks = np.flatnonzero((score == highest) & (score > _chance_score(template, 0.8 / piece.shape[1])))
    size = max(_BATCH_VALUES // (template.length * max(piece.shape[1], template.subcarriers // 4)), 1)
    passed = [
        place for at in range(0, len(peaks), size) for place in _judge(piece, template, peaks[at : at + size], score)
    ]

    # Part of a block matches too, and for a chirp as closely as the whole, but with less energy. So the match with
    # the most energy goes first, and sets how much another needs to count as a block of its own.
    length, taps = template.length, template.taps
    shifts = {delay for _, _, delay in cyclic_delays(template.symbols) if delay}
    strength = score * _moving_sum(energy(piece), length)
    needed, blocks = np.zeros(len(score)), []
    for place in sorted(passed, key=lambda place: -strength[place]):
        if strength[place] <= needed[place]:
            continue
        block = _place(piece, template, int(place), *presence.find_users(_cut(piece, template, place), template))
        if shifts:
            settled = _settle_shift(piece, template, block, shifts)
            if settled is None and needed[place : place + length // 2].any():
                continue  # the front of a long prefix
            block = settled or block
        if strength[place] > needed[min(block.start, len(score) - 1)]:
            blocks.append(block)
            prefix_alone = needed[max(block.start - length - taps // 2, 0) : block.start]
            np.maximum(prefix_alone, 0.7 * strength[place], out=prefix_alone)
            needed[max(block.start - length + taps, 0) : block.window + length - taps] = np.inf
    return sorted(blocks, key=lambda block: block.start)


def block_at(piece: ComplexArray, template: Template, start: int) -> Block:
    """The block of all users that the caller says begins at `start`."""
    piece = _normalised(piece)
    _, (cfo,) = presence.weigh(piece[None, start : start + template.length], template)
    placed = _place(piece, template, start, np.arange(template.users), cfo)
    return Block(start, min(placed.window, start), placed.users)


def cyclic_delays(symbols: ComplexArray) -> list[tuple[int, int, int]]:
    """(user, other, delay) wherever the other's pilot is the user's, delayed cyclically by up to half a symbol.

    A comb of subcarriers is periodic, and so a delayed copy of itself.
    """
    found = []
    for user, symbol in enumerate(symbols):
        match = np.abs(scipy.fft.ifft(symbols * symbol.conj()))[:, : len(symbol) // 2 + 1]
        match[user, 0] = 0
        found += [(user, int(other), int(delay)) for other, delay in np.argwhere(match > 0.99)]
    return found


def _normalised(piece: ComplexArray) -> ComplexArray:
    return (piece / np.abs(piece.view(piece.real.dtype)).max()).astype(np.complex64, copy=False)


def _moving_sum(values: RealArray, count: int) -> RealArray:
    totals = np.zeros(len(values) + 1)
    np.cumsum(values, dtype=float, out=totals[1:])
    return (totals[count:] - totals[:-count]).astype(np.float32)


def _match(piece: ComplexArray, template: Template) -> RealArray:
    """For each place, the users' share of the energy beyond what noise gives, as a root sum of squares."""
    (samples, antennas), size, taps = piece.shape, template.subcarriers, template.taps
    lags, places = samples - size + taps, samples - template.length + 1
    segment = scipy.fft.next_fast_len(8 * size)
    step = segment - size
    padded = np.zeros((antennas, -(-lags // step) * step + size), np.complex64)
    padded[:, :samples] = piece.T
    spectra = scipy.fft.fft(sliding_window_view(padded, segment, axis=1)[:, ::step])
    level = _moving_sum(energy(padded, axis=0), size)[:lags]
    # The floor keeps the FFT's rounding from matching in digital silence.
    weight = 1 / (size * template.repeats * (level + np.float32(1e-9) * level.max()))

    score = np.zeros(places, np.float32)
    ramps = rotation(_TRIAL_CFOS, np.arange(size), size)
    for symbol in scipy.fft.ifft(template.symbols, norm="ortho"):
        best = np.zeros(places, np.float32)
        for response in scipy.fft.fft(symbol * ramps, segment).conj().astype(np.complex64):
            parts = scipy.fft.ifft(spectra * response, overwrite_x=True).view(np.float32)
            squares = np.einsum("asp,asp->sp", parts, parts)[:, : 2 * step]
            shares = _moving_sum((squares[:, ::2] + squares[:, 1::2]).ravel()[:lags] * weight, taps)
            np.maximum(best, sum(shares[at : at + places] for at in range(0, template.length, size)), out=best)
        score += (best - taps / size).clip(0) ** 2
    return np.sqrt(score)


def _chance_score(template: Template, concentration: float | RealArray) -> RealArray:
    """A score too low to be worth the full test, for energy that comes from 1 / concentration directions."""
    share = template.taps / template.subcarriers
    return np.sqrt((30 + 2 * template.users) * share * (1 - share) / template.length * concentration)


def _judge(piece: ComplexArray, template: Template, places: IntArray, score: RealArray) -> IntArray:
    """The places that hold a block."""
    size = template.subcarriers
    symbols = piece[places[:, None] + np.arange(size)]
    symbols /= np.sqrt(energy(symbols, axis=(1, 2)) + 1e-30)[:, None, None]
    gram = adjoint(symbols) @ symbols if piece.shape[1] < size else symbols @ adjoint(symbols)
    places = places[score[places] > _chance_score(template, (energy(gram, axis=(1, 2)) - 1 / size).clip(0))]
    if not len(places):
        return places
    windows = piece[places[:, None] + np.arange(template.length)]
    evidence, cfo = presence.weigh(windows, template)
    pooled, needed = presence.pool(evidence), -np.log(FALSE_ALARM)
    for index in np.flatnonzero((needed / 3 < pooled) & (pooled <= needed)):
        pooled[index] = presence.weigh_together(windows[index].astype(complex), template, evidence[index], cfo[index])
    return places[pooled > needed]


def _cut(piece: ComplexArray, template: Template, first: int) -> ComplexArray:
    return piece[first : first + template.length].astype(complex)


def _settle_shift(piece: ComplexArray, template: Template, block: Block, shifts: set[int]) -> Block | None:
    """Where pilots are cyclic shifts of each other, a shifted window fits too, with the users mixed up.

    The right one is the last whose fit holds to its very end, and foretells the prefix just before it. None
    is returned if no window does.
    """
    guard, tried = max(2 * template.taps // 5, 2), []
    if block.window < guard:
        return block
    for window in sorted(block.window + shift for shift in {0, *shifts, *(-shift for shift in shifts)}):
        if guard <= window <= len(piece) - template.length and (samples := _cut(piece, template, window)).any():
            users, cfo = presence.find_users(samples, template)
            cfo = presence.refine(samples, template, users, cfo) if template.has_room(users) else cfo
            bases = template.rotated(users, cfo)
            channels = np.linalg.lstsq(side_by_side(bases), samples, rcond=1e-2)[0]
            turns = np.exp(-2j * np.pi * template.repeats * cfo)[:, None, None]
            end, prefix = (side_by_side(bases[:, -guard:] * turn) @ channels for turn in (1, turns))
            miss = max(_mismatch(end, samples[-guard:]), _mismatch(prefix, piece[window - guard : window]))
            tried.append((min(miss, 1), window, users, cfo))
    least = min(miss for miss, *_ in tried)
    _, window, users, cfo = [entry for entry in tried if entry[0] <= least + (1 - least) / 4][-1]
    return _place(piece, template, window, users, cfo) if least < 0.8 else None


def _mismatch(fitted: ComplexArray, samples: ComplexArray) -> float:
    """0 if they are equal, and about 1 if they are unrelated."""
    return float(power(samples - fitted).sum() / (power(samples).sum() + power(fitted).sum() + 1e-30))


def _place(piece: ComplexArray, template: Template, near: int, users: IntArray, cfo: RealArray) -> Block:
    """Slide the window to where the users' channels explain most of it."""
    length, taps, antennas = template.length, template.taps, piece.shape[1]
    first = max(near - taps, 0)
    stretch = piece[first : near + taps + length].astype(complex)
    windows = sliding_window_view(stretch, length, axis=0).mT
    totals = _moving_sum(energy(stretch), length).astype(float) + 1e-30
    together = template.has_room(users)
    at = near - first
    for _ in range(2 if together else 1):  # the second round has CFOs from a window that fits
        if together:
            cfo = presence.refine(windows[at], template, users, cfo)
        bases = side_by_side(template.rotated(users, cfo))
        bases = adjoint(np.linalg.qr(bases).Q if together else bases / np.sqrt(len(users)))
        misfit = 1 - np.array([energy(bases @ window, axis=(0, 1)) for window in windows]) / totals
        # A short channel fits many windows, to within the noise. Leave more room for echoes than for precursors.
        slack = 1.5 * np.sqrt(taps / antennas) / (length - taps * (len(users) if together else 1))
        fitting = np.flatnonzero(misfit <= max(misfit.min(), 0) * (1 + slack) + 1e-6)
        at = int(fitting[np.abs(fitting - (fitting[0] + 2 * fitting[-1]) / 3).argmin()])
    return Block(first + at + _first_path(windows[at], template, users, cfo), first + at, users)


def _first_path(window: ComplexArray, template: Template, users: IntArray, cfo: RealArray) -> int:
    """The first tap that stands above both the noise and the skirt of the strongest one."""
    symbols = template.undo(window, cfo).sum(axis=1)
    profile = energy(adjoint(pilot_matrix(template.symbols[users], template.taps)) @ symbols).sum(axis=0)
    outside = energy(symbols, axis=(0, 1, 2)) - power(adjoint(template.bases[users]) @ symbols).sum()
    noise = outside * template.subcarriers / (template.subcarriers - template.taps)
    profile -= noise
    # Guard bands smear a path over its neighbours.
    skirt = profile.max() * (1 / 16 if template.used[users].mean() > 0.95 else 1 / 2)
    level = max(skirt, 2 * noise / np.sqrt(len(users) * min(window.shape[1], 8)))
    return int(np.argmax(profile >= min(level, profile.max() / 2)))
