"""The front door for pilot symbols that differ or lie apart, as in NR, LTE and 802.11ax."""

import numpy as np
import scipy.ndimage

from cfolab.joint import aliases, receiver
from cfolab.joint.modes import Modes
from cfolab.signals.arrays import ArrayLike, BoolArray, ComplexArray, IntArray, unit_power
from cfolab.signals.checks import as_frames, as_signal, as_starts, require, require_counts, unmasked
from cfolab.signals.result import Estimate, joined, warn_if_unresolved

_CHUNK_VALUES = 2**19  # of the users' delayed pilots, in the frames that are worked on at once
_SKIRT = 6  # subcarriers on each side of a pilot, which hold 90% of what a small CFO leaks from it
_SILENT = 1e-12  # over the windows' power; an FFT leaves this much rounding where nothing was sent
_USUAL_CAUSES = (
    "pilots that are not those sent or not in FFT order, starts that miss the pilot symbols, too few taps, a CFO "
    "beyond half a spacing, swapped I and Q, or an SNR too low to choose among the aliases"
)


def estimate_symbols(
    samples: ArrayLike, pilots: ArrayLike, starts: ArrayLike, taps: int, *, unknown: ArrayLike | None = None
) -> Estimate:
    """Estimate every user's CFO, within half a spacing, from known symbols at known times.

    Most of the information is in the phase from one symbol to the next, which repeats every subcarriers / distance
    spacings. The fit chooses among those aliases by the phase rotation within each symbol. Where that leaves a doubt it
    takes the one nearest to zero, widens `cfo_std`, and the user is not `resolved`. A channel that changes between the
    symbols widens `cfo_std` too. A user is also tested as in `cfolab.estimate`, and there is a warning if nobody is
    resolved. No test can see a mistake that turns one user's pilots into another's, as a CFO of a whole spacing does
    to two combs with the same sequence. Phase noise between the symbols shows only if it also shows within them.

    Args:
        samples: Unbroken and with their prefixes, (..., samples, antennas), at any scale.
        pilots: (..., users, symbols, subcarriers) in FFT order, with zeros where a user sends no pilot. Users may
            have different subcarriers, and may differ only across the symbols.
        starts: The sample at which each symbol's FFT window opens, (symbols,).
        taps: Every path arrives within this many samples after that.
        unknown: True on the subcarriers that carry unknown data, (subcarriers,) or (symbols, subcarriers). They are
            not looked at. Neither are those more than six subcarriers from any pilot.

    Returns:
        As `cfolab.estimate` does. The channels have the phase of the first window's first sample.

    Raises:
        ValueError: The input cannot be used; the message says why.

    >>> import numpy as np
    >>> import cfolab
    >>> pilots = np.exp(2j * np.pi * np.random.default_rng(0).random((1, 2, 64)))
    >>> sent = np.zeros(700, complex)
    >>> sent[20:84], sent[620:684] = np.fft.ifft(pilots[0])
    >>> samples = sent * np.exp(2j * np.pi * 0.25 * np.arange(700) / 64)
    >>> print(cfolab.estimate_symbols(samples[:, None], pilots, starts=[20, 620], taps=4).cfo.round(4))
    [0.25]
    """
    signal = as_signal("samples", samples, "samples", "antennas")
    symbols = as_signal("pilots", pilots, "users", "symbols", "subcarriers", allow_real=True)
    users, count, subcarriers = symbols.shape[-3:]
    require_counts(taps=taps)
    require(taps < subcarriers, f"taps ({taps}) must be below subcarriers ({subcarriers})")
    opens = as_starts(starts, count, subcarriers)
    _require_within(opens, subcarriers, signal.shape)
    windows, symbols, batch = as_frames(
        signal[..., np.add.outer(opens, np.arange(subcarriers)).ravel(), :], symbols, 3, "samples' windows"
    )
    hidden = _checked_unknown(unknown, count, subcarriers)
    require(symbols.any(axis=(-2, -1)).all(), "pilots are all zero for one of the users")
    symbols = symbols * ~hidden
    require(symbols.any(axis=(-2, -1)).all(), "unknown covers all the pilots of one of the users")
    observed = observed_subcarriers(symbols, hidden)
    _require_heard(windows, observed)

    size = max(_CHUNK_VALUES // (users * count * subcarriers * max(taps, windows.shape[-1])), 1)
    chunks = (slice(first, first + size) for first in range(0, len(windows), size))
    mask = None if observed.all() else observed
    has_data = bool(hidden.any())
    parts = [_estimate(windows[chunk], Modes.of(symbols[chunk], opens, taps, mask), has_data) for chunk in chunks]
    return warn_if_unresolved(joined(parts, batch), _USUAL_CAUSES)


def _estimate(windows: ComplexArray, modes: Modes, has_data: bool) -> Estimate:
    scale = unit_power(modes.masked(windows), (-2, -1))[1]
    return receiver.as_estimate(*aliases.fit(windows / scale, modes, has_data), modes, scale, windows.dtype)


def _require_within(starts: IntArray, subcarriers: int, shape: tuple[int, ...]) -> None:
    end, (samples, antennas) = starts[-1] + subcarriers, shape[-2:]
    hint = ": samples is (..., samples, antennas); is it transposed?" if antennas >= end else ""
    require(starts[0] >= 0, f"starts count from the first sample, so they cannot be negative, as {starts[0]} is")
    require(end <= samples, f"the last symbol ends at sample {end}, past the end of the {samples} samples{hint}")


def _checked_unknown(unknown: ArrayLike | None, count: int, subcarriers: int) -> BoolArray:
    marks = np.zeros(subcarriers, bool) if unknown is None else unmasked("unknown", unknown)
    require(
        np.isin(marks, (0, 1)).all(), "unknown must be True or False for each subcarrier, not a list of their numbers"
    )
    shapes = (subcarriers,), (count, subcarriers)
    require(marks.shape in shapes, f"unknown must be shaped {shapes[0]} or {shapes[1]}, not {marks.shape}")
    return np.broadcast_to(marks.astype(bool), shapes[1])


def observed_subcarriers(symbols: ComplexArray, hidden: BoolArray) -> BoolArray:
    """The subcarriers near a pilot. Further out lie other people's signals, and the slopes of the radio's filters."""
    return scipy.ndimage.maximum_filter1d(symbols.any(axis=(0, 1)), 2 * _SKIRT + 1, mode="wrap") & ~hidden


def _require_heard(windows: ComplexArray, observed: BoolArray) -> None:
    spectra = np.abs(np.fft.fft(windows.reshape(len(windows), *observed.shape, -1), axis=-2)).max(axis=-1)
    has_signal = spectra[:, observed].max(axis=-1) > _SILENT * spectra.max(axis=(-2, -1))
    all_zero = "the samples are all zero on the pilots' symbols and subcarriers: check starts and pilots"
    require(has_signal.all(), all_zero)
