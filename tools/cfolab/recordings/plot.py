"""CFO over time and the angle spectrum of an analysis."""

import io
from functools import partial
from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cfolab.recordings.result import Analysis
from cfolab.signals.arrays import RealArray, energy
from cfolab.signals.checks import require
from cfolab.signals.linear_array import beam_angles, beamform
from cfolab.support.files import replacing
from cfolab.support.palette import COLOURS, MARKERS, RC


def angle_spectrum(analysis: Analysis) -> tuple[RealArray, RealArray]:
    """Angles in degrees, (angles,), and each user's channel power from them as a share of its peak, (users, angles).

    The angles are true only for a calibrated linear array at half-wavelength spacing.
    """
    beams = max(4 * analysis.recording.antennas, 256)
    spectrum = np.zeros((len(analysis.pilots.symbols), beams))
    for frame in analysis.frames:
        if frame.estimate.channels is not None:
            spectrum[frame.users] += energy(beamform(frame.estimate.channels, beams), axis=-2)
    order = np.argsort(beam_angles(beams))
    peaks = spectrum.max(axis=1, keepdims=True)
    return beam_angles(beams)[order], spectrum[:, order] / np.where(peaks > 0, peaks, np.nan)


def draw(analysis: Analysis) -> Figure:
    """CFO over time with 95% intervals, and beside it the angle spectrum if there are several antennas."""
    panels = 1 + (analysis.recording.antennas > 1)
    with mpl.rc_context(RC):  # type: ignore[arg-type]
        picture = Figure(figsize=(1.2 + 4.4 * panels, 3.6), layout="constrained")
        axes = picture.subplots(1, panels, squeeze=False)[0]
        _draw_cfo(axes[0], analysis)
        if panels > 1:
            angles, spectrum = angle_spectrum(analysis)
            for user, shares in enumerate(spectrum):
                axes[1].plot(angles, 10 * np.log10(shares + 1e-12), color=COLOURS[user % len(COLOURS)])
            axes[1].set(xlabel="Angle, for a half-wavelength linear array (degrees)", ylabel="Channel power (dB)")
            axes[1].set(xlim=(0, 180), ylim=(-30, 1))
        picture.legend(loc="outside right upper", ncols=1 + len(analysis.pilots.symbols) // 17)
    return picture


def check_target(path: Path, inputs: tuple[Path, ...]) -> None:
    """Raise ValueError unless a picture can be saved there without replacing an input."""
    require(not (path.exists() and any(map(path.samefile, inputs))), f"--plot {path} would overwrite an input")
    known = path.suffix.lower() in (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg", ".tif", ".tiff")
    require(known and not path.is_dir(), f"--plot must name a picture, such as cfo.png, cfo.pdf or cfo.svg, not {path}")


def save_plot(analysis: Analysis, path: str | Path) -> None:
    """Write what `draw` gives, in the format that the name ends in."""
    path = Path(path)
    check_target(path, analysis.recording.files + analysis.pilots.files)
    with replacing(path) as unfinished, mpl.rc_context(RC):  # type: ignore[arg-type]
        # Some of the writers of Matplotlib hide the cause if the disk is full.
        picture = io.BytesIO()
        draw(analysis).savefig(picture, format=path.suffix[1:].lower())
        unfinished.write_bytes(picture.getvalue())


def _draw_cfo(axes: Axes, analysis: Analysis) -> None:
    rate, spacing = analysis.recording.sample_rate, analysis.spacing_hz
    time = analysis.recording.elapsed(analysis.starts) * (1e3 / rate if rate else 1)
    for user, (cfo, error) in enumerate(zip(analysis.cfo.T, analysis.cfo_std.T, strict=True)):
        style = {"color": COLOURS[user % len(COLOURS)], "fmt": MARKERS[user % len(MARKERS)]}
        axes.errorbar(time, cfo, 1.96 * np.nan_to_num(error), label=analysis.pilots.name(user), **style)  # type: ignore[arg-type]
    axes.set(xlabel="Time (ms)" if rate else "Sample", ylabel="CFO (subcarrier spacings)")
    if rate:
        hertz = axes.secondary_yaxis(
            "right", functions=(partial(np.multiply, spacing), partial(np.multiply, 1 / spacing))
        )
        hertz.set_ylabel("CFO (Hz)")
