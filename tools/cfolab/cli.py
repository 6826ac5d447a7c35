"""The `cfolab` command. Each subcommand imports what it needs, so that the help appears at once."""

import io
import os
import re
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from inspect import signature
from pathlib import Path
from typing import Annotated, Any

import typer

from cfolab import __version__

app = typer.Typer(
    help="Estimate the carrier frequency offsets (CFOs) of several uplink users.",
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _option(text: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=text, metavar=metavar)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"cfolab {__version__}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    pass


@app.command()
def estimate(
    recording: Annotated[
        list[Path],
        typer.Argument(
            help="SigMF, .wav, .csv, .mat, .npy, .npz, or raw I/Q with --datatype; or a file for each antenna."
        ),
    ],
    pilots: Annotated[
        str,
        _option(
            "CSV, .mat, .npy or .npz, in the frequency domain and FFT order; or wifi-ltf, lte-pss0, lte-pss1, "
            "lte-pss2, or lte-pss for all three; or a .yaml file that describes an LTE or NR slot.",
            metavar="FILE",
        ),
    ],
    taps: Annotated[
        int | None,
        _option("Samples that cover the channels and the users' differences in timing: 10, or a slot's prefix."),
    ] = None,
    repeats: Annotated[int | None, _option("Training symbols back to back: 1, or 2 for wifi-ltf.")] = None,
    method: Annotated[str, _option("joint, fs-beam, fs-beam-ug, adaf, rmce-iic, apfe, sage or moose.")] = "joint",
    max_cfo: Annotated[float, _option("Seek CFOs within this many subcarrier spacings of zero.")] = 8,
    start: Annotated[
        list[int] | None,
        _option("First sample of a training symbol, in place of the search. May be repeated.", metavar="N"),
    ] = None,
    aoa: Annotated[str | None, _option("Each user's angle of arrival, as in 60,120. adaf needs it.")] = None,
    spread: Annotated[float | None, _option("Angular spread in degrees, for the FS-BEAMs, adaf and sage.")] = None,
    positions: Annotated[
        Path | None, _option("CSV, .mat, .npy or .npz with each antenna's x, y and perhaps z, in wavelengths.")
    ] = None,
    as_json: Annotated[bool, _option("Print JSON in place of the table.", "--json")] = False,
    output: Annotated[Path | None, _option("Also write the result as .csv, .json, .mat or .sigmf-meta.")] = None,
    plot: Annotated[Path | None, _option("Draw CFO over time and the angle spectrum into this file.")] = None,
    sample_rate: Annotated[float | None, _option("In Hz, such as 20e6. It overrides the file's own.")] = None,
    centre_frequency: Annotated[
        float | None,
        _option("In Hz, for ppm. It overrides the file's own.", "--centre-frequency", "--center-frequency"),
    ] = None,
    datatype: Annotated[str | None, _option("A raw file's sample type, such as ci16_le or cf32_le.")] = None,
    antennas: Annotated[int | None, _option("How many antennas are interleaved in a raw file.")] = None,
    variable: Annotated[str | None, _option("Which array of a .mat or .npz file holds the samples.")] = None,
    time_axis: Annotated[int | None, _option("0 for samples by antennas, 1 for antennas by samples.")] = None,
    iq_pairs: Annotated[bool, _option("The array is real, and its last axis holds I and Q.", "--iq-pairs")] = False,
    swap_iq: Annotated[bool, _option("Q comes before I, or the spectrum is mirrored.", "--swap-iq")] = False,
    pilots_variable: Annotated[str | None, _option("Which array of a .mat or .npz file holds the pilots.")] = None,
    pilots_parts: Annotated[
        str | None,
        _option(
            "Real columns are pairs (re, im, re, im), halves (re, re, im, im), real (a user each), polar (magnitude, "
            "phase) or along (a user each, with re and im taking turns)."
        ),
    ] = None,
    pilots_users: Annotated[str | None, _option("The users of a square table are its rows, or its columns.")] = None,
    pilots_centred: Annotated[
        bool, _option("The pilots have DC in the middle, not first.", "--pilots-centred", "--pilots-centered")
    ] = False,
    subcarriers: Annotated[int | None, _option("The FFT size, if it is unusual or the pilots do not show it.")] = None,
    waveform_rate: Annotated[
        float | None,
        _option("The sample rate that your own pilots are defined at. The recording is resampled to it.", metavar="HZ"),
    ] = None,
) -> None:
    """Print each user's CFO in each frame of a recording, and pooled over the frames."""
    from cfolab.recordings import summary
    from cfolab.recordings.driver import analyse
    from cfolab.recordings.formats import RecordingFormat
    from cfolab.recordings.output import check_output, save_output
    from cfolab.recordings.pilots import PilotFormat
    from cfolab.recordings.request import MethodOptions, Request, SearchOptions

    inputs = tuple(path for path in (*recording, Path(pilots), positions) if path and path.exists())
    if output is not None:
        check_output(output, inputs)
    if plot is not None:
        from cfolab.recordings.plot import check_target, save_plot

        check_target(plot, inputs)
    request = Request(
        recording,
        pilots,
        RecordingFormat(datatype, antennas, sample_rate, centre_frequency, variable, time_axis, iq_pairs, swap_iq),
        PilotFormat(pilots_variable, pilots_parts, pilots_users, pilots_centred, subcarriers, waveform_rate),
        SearchOptions(taps, repeats, max_cfo, start or None),
        MethodOptions(method, None if aoa is None else _angles(aoa), spread, positions),
    )
    analysis = analyse(request)
    # Each of the three is delivered even if another fails.
    with ExitStack() as deliveries:
        if plot is not None:
            deliveries.callback(_writing(plot)(save_plot), analysis, plot)
        if output is not None:
            deliveries.callback(_writing(output)(save_output), analysis, output)
        print(summary.as_json(analysis) if as_json else summary.as_table(analysis), flush=True)
        for warning in analysis.warnings:
            print("Warning:", warning, file=sys.stderr)


@app.command()
def simulate(
    name: Annotated[Path, typer.Argument(help="The stem of the files to write, such as demo.")],
    users: Annotated[int, _option("They all send at once.")] = 4,
    antennas: Annotated[int, _option("In a half-wavelength linear array.")] = 32,
    frames: Annotated[int, _option("Each is a silence, a training block and data.")] = 5,
    snr: Annotated[float, _option("One user's power over the noise at one antenna, in dB.", "--snr", "--snr-db")] = 15,
    subcarriers: Annotated[int, _option("The FFT size.")] = 64,
    taps: Annotated[int, _option("The length of the channels in samples.")] = 10,
    repeats: Annotated[int, _option("Training symbols back to back.")] = 1,
    data_symbols: Annotated[int, _option("16-QAM symbols after each training block.")] = 4,
    max_cfo: Annotated[float, _option("CFOs are uniform within this many subcarrier spacings of zero.")] = 0.2,
    sample_rate: Annotated[float, _option("In Hz.")] = 960e3,
    seed: Annotated[int, _option("The same seed gives the same recording.")] = 0,
    nr: Annotated[bool, _option("Write 5G NR uplink slots, one for each frame, and a slot file.", "--nr")] = False,
    slot: Annotated[Path | None, _option("The same, for the allocation in this slot file.", metavar="FILE")] = None,
) -> None:
    """Write a multiuser SigMF recording, its pilots and its true CFOs."""
    from cfolab.recordings.simulation import simulate_recording
    from cfolab.recordings.slot_simulation import simulate_slots
    from cfolab.recordings.suggestion import suggest_command

    shared: dict[str, Any] = {"antennas": antennas, "frames": frames, "snr_db": snr, "max_cfo": max_cfo, "seed": seed}
    own = {"subcarriers": subcarriers, "taps": taps, "repeats": repeats, "data_symbols": data_symbols}
    arguments: dict[str, Any] = own | {"sample_rate": sample_rate, "users": users}
    if nr or slot:
        for key, value in arguments.items():
            if value != signature(simulate).parameters[key].default and (slot or key != "users"):
                raise ValueError(f"--{key.replace('_', '-')} does not apply here: the NR slot's description fixes it")
    with _writing(name):
        if nr or slot:
            made = simulate_slots(name, slot=slot, users=users, **shared)
        else:
            made = simulate_recording(name, **arguments | shared)
    print(f"Wrote {made.recording}, {made.recording.with_suffix('.sigmf-data')}, {made.pilots} and {made.truth}")
    print("True CFOs in subcarrier spacings:", " ".join(f"{cfo:+.4f}" for cfo in made.cfo))
    if nr or slot:
        print("And in Hz:", " ".join(f"{cfo * made.spacing_hz:+.1f}" for cfo in made.cfo))
    print(suggest_command(made, taps, repeats, max_cfo))


@app.command()
def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put them.")]) -> None:
    """Put the notebooks and their pipeline into a new folder."""
    from cfolab.replication.pipeline.new_project import lay_out

    lay_out(folder)
    print(f"Laid out {folder}. To draw every figure at preview size, run this there:\n  dvc repro preview_report")


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ValueError(f"{path} cannot be written: {error.strerror or error}") from None


def _angles(text: str) -> list[float]:
    try:
        return [float(part) for part in re.split(r"[,;\s]+", text.strip("[]() ,"))]
    except ValueError:
        raise ValueError(f"--aoa must be angles in degrees, as in 60,120, not {text!r}") from None


def _explain(error: Exception) -> str | None:
    """What to tell the user, or None if the error is a fault of the program."""
    from cfolab.support.cores import WorkerError

    if hasattr(error, "format_message"):  # a usage error, whose class depends on typer's version
        return str(error.format_message())
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}" if error.filename else str(error)
    if isinstance(error, MemoryError):
        return "there is not enough memory for this"
    return str(error) if isinstance(error, ValueError | WorkerError) else None


@contextmanager
def _tidy_on_sigterm() -> Iterator[None]:
    """Python's own answer to SIGTERM skips every `finally`, which would leave half-written files behind."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


@_tidy_on_sigterm()
def main(arguments: list[str] | None = None) -> None:
    """Run the command line. Bad input ends in one line on standard error and a non-zero exit."""
    arguments = sys.argv[1:] if arguments is None else arguments
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # an ASCII terminal has no ±
    try:
        status = app(arguments or ["--help"], prog_name="cfolab", standalone_mode=False)
        sys.stdout.flush()
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 1
    except typer.Abort:
        status = 130
    except Exception as error:
        if (message := _explain(error)) is None:
            raise
        print("Error:", " ".join(message.splitlines()), file=sys.stderr)
        status = getattr(error, "exit_code", 1)
    if status:
        raise SystemExit(status)
