"""The usual mistakes with pilots from a file or an array, be they one training symbol or several that lie apart."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np
import scipy.fft

from cfolab.recordings.diagnosis import fits_with
from cfolab.recordings.finder import Mistake, ReceiverConfig
from cfolab.recordings.pilots import Pilots
from cfolab.recordings.pilots.schedules import Schedule
from cfolab.recordings.request import Request
from cfolab.recordings.spectrum import LENGTH_ERROR, fall_at, likely_lengths, power_spectrum
from cfolab.signals.arrays import BoolArray, RealArray

# This many edges of the band and peaks of the autocorrelation are tried. Identical frames make peaks too.
_LIKELIEST = 3
_USUAL_OVERSAMPLING = (1.25, 1.28, 1.5, 1.536, 1.6, 2.5, *range(2, 21), 25, 32, 40, 50)
_BAND_EDGE = 1.3  # The spectrum falls by at least this factor where a band ends.
# The recording's rate over the waveform's often has one of these denominators, as in 30.72 / 20 and 2 / 1.92.
_DENOMINATORS = (1, 2, 5, 8, 25, 125, 192)
# With fewer empty subcarriers than this for each pilot, such as the one at DC, there is no room for data.
_FEW_GAPS = 0.05


def other_order(request: Request) -> Mistake:
    """Centred pilots that are taken to be in FFT order, or the reverse."""
    centred = request.pilot_format.centred
    cause = "The pilots are in FFT order" if centred else "The pilots are centred, with DC in the middle"
    return Mistake(fits_with(cause, _order_flag(not centred)), request.changed("pilot_format", centred=not centred))


def conjugated(request: Request, pilots: Pilots | Schedule) -> Mistake:
    """Where the pilots are symmetric about DC, as a chirp's are, swapped I and Q fit just as well."""
    cause = "The pilots are conjugated, as by MATLAB's ' in place of .'"
    return Mistake(f"{cause}: they fit once that is undone.", replace(request, pilots=pilots.conjugated()))


def other_rates(config: ReceiverConfig, position: float) -> Iterator[Mistake]:
    """The recording has another number of samples to a symbol than the pilots have subcarriers.

    That hides whether the pilots are centred, so it is the one mistake that is also tried together with another.
    """
    request, size = config.request, config.pilots.symbols.shape[1]
    try:
        spectrum = power_spectrum(config.recording, position, size)
    except ValueError:  # Bytes of the wrong type often hold a NaN.
        return
    used, centred = np.asarray(config.pilots.symbols.any(axis=0)), request.pilot_format.centred
    for order, its_used in (centred, used), (not centred, scipy.fft.fftshift(used)):
        for factor in dict.fromkeys([*_by_symbol_length(spectrum, size), *_by_bandwidth(spectrum, its_used)]):
            if factor * config.ratio != 1:
                yield _other_rate(request, config.recording.sample_rate, float(factor), order)


def data_between(request: Request, schedule: Schedule) -> Mistake | None:
    """None unless some subcarriers between the pilots are taken to be empty."""
    has_pilot = np.asarray(schedule.patterns[0].symbols.any(axis=0))
    described = scipy.fft.fftshift(has_pilot if schedule.unknown is None else has_pilot | schedule.unknown, axes=-1)
    lowest, *_, highest = np.repeat(np.flatnonzero(described.any(axis=0)), 2)
    if np.sum(~described[:, lowest:highest]) <= _FEW_GAPS * has_pilot.sum():
        return None
    remedy = "those marked as True in an array `unknown`, saved beside `pilots` in one .npz or .mat file"
    sentence = fits_with("The subcarriers between the pilots carry data", remedy)
    return Mistake(sentence, replace(request, pilots=replace(schedule, unknown=~has_pilot)))


def _order_flag(centred: bool) -> str:
    return "--pilots-centred" if centred else "--pilots-centred left out"


def _other_rate(request: Request, rate: float | None, factor: float, centred: bool) -> Mistake:
    kind = "oversampled" if factor > 1 else "at another sample rate"
    cause = f"The recording is {kind}, with {factor:.6g} samples for each of the waveform's"
    if rate:
        flags = f"--waveform-rate {rate / factor / 1e6:.9g}e6"
    else:
        rate, flags = factor, f"its --sample-rate, and that over {factor:.9g} as --waveform-rate"
    if centred != request.pilot_format.centred:
        flags += f", and {_order_flag(centred)}"
    corrected = request.changed("recording_format", sample_rate=rate)
    corrected = corrected.changed("pilot_format", waveform_rate=rate / factor, centred=centred)
    return Mistake(fits_with(cause, flags), corrected)


def _by_symbol_length(spectrum: RealArray, size: int) -> Iterator[Fraction]:
    """The simplest factors of oversampling that give a symbol of `size` samples a length that the recording shows."""
    for length in likely_lengths(spectrum, size // 2)[:_LIKELIEST]:
        factors = dict.fromkeys(Fraction(round(length / size * below), below) for below in (*_DENOMINATORS, size))
        yield from [factor for factor in factors if abs(factor * size - length) < LENGTH_ERROR][:2]


def _by_bandwidth(spectrum: RealArray, used: BoolArray) -> list[Fraction]:
    """The usual factors at which the pilots' band would end where the recording's does."""
    frequencies = scipy.fft.fftfreq(len(used))[used]
    edge = np.abs(frequencies).max() + 0.5 / len(used)
    falls = {Fraction(str(factor)): fall_at(spectrum, edge / factor) for factor in _USUAL_OVERSAMPLING}
    likeliest = sorted(falls, key=falls.__getitem__, reverse=True)[:_LIKELIEST]
    return [factor for factor in likeliest if falls[factor] > _BAND_EDGE]
