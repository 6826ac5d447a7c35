"""One look for every figure: a colour and a marker for each method, and a label for each axis."""

import itertools
import zlib
from collections.abc import Iterable

from cfolab.support.palette import (
    BLACK,
    BLUE,
    BROWN,
    COLOURS,
    GREEN,
    GREY,
    MARKERS,
    ORANGE,
    PINK,
    PURPLE,
    RED,
    SKY,
    WINE,
)

__all__ = ["BLACK", "COLOURS", "GREY", "MARKERS", "WINE", "add_style", "axis_label", "look"]

Look = tuple[str, str | None]  # a colour and a marker
_SPARE = (BLACK, PINK, RED, *COLOURS), f"vXP>d{MARKERS}"  # those that few of the usual methods have come first

# The five papers' methods and ours. A notebook adds its own with `add_style`: an edit here makes every figure stale.
_METHODS: dict[str, Look] = {
    "FS-BEAM": (BLUE, "o"),
    "JSFA": (BLUE, "o"),
    "FS-BEAM-UG": (GREEN, "s"),
    "FS-BEAM-UG, repaired": (WINE, "P"),
    "UG": (GREEN, "s"),
    "FS-BEAM-UG as printed": (BROWN, "p"),
    "UG, Zhang's rule": (BROWN, "p"),
    "RMCE-IIC": (ORANGE, "^"),
    "FS-Time-Div-I": (PINK, "<"),
    "FS-Time-Div-II": (RED, ">"),
    "Sync-Perfect-ZF": (BLACK, "d"),
    "Sync-Ch-Est-ZF": (GREY, "v"),
    "Sync-Perfect-MRC": (SKY, "h"),
    "ADAF": (PURPLE, "D"),
    "APFE": (BROWN, "<"),
    "SAGE": (SKY, "h"),
    "SAGE, estimated angles": (BROWN, "v"),
    "SAGE, learnt spectrum": (BLACK, "x"),
    "joint": (WINE, "*"),
    "joint, angles given": (PINK, "P"),
    "joint, data-aided": (RED, "X"),
    "filtered phase": (BLUE, "o"),
    "refined phase": (GREEN, "s"),
    "coarse": (ORANGE, "^"),
    "TS": (BLUE, "o"),
    "BLUE": (GREEN, "s"),
    "BLUE mended": (BROWN, "P"),
    "TS, periodic pilots": (SKY, "v"),
    "TS, periodic, start given": (RED, "D"),
    "TS, not wrapped": (PURPLE, "x"),
    "ideal": (BLACK, "d"),
    "LS": (GREEN, "s"),
    "LLS": (BLUE, "o"),
    "GS": (ORANGE, "^"),
    "AHE": (PINK, "v"),
    "MUSIC": (PURPLE, "D"),
    "simulated": (BLUE, "o"),
    "correlator": (BLUE, "o"),
    "periodogram": (WINE, "*"),
    "thirds": (GREEN, "s"),
    "as published": (BLUE, "o"),
    "LS, 16 pilots": (PURPLE, "D"),
    "LS, subband": (SKY, "h"),
    "LS, interleaved": (RED, "X"),
    "CG, generalised": (PURPLE, "D"),
    "CG, subband": (SKY, "h"),
    "CG, interleaved": (RED, "X"),
    "asymptotic, 4 CG solves": (BLACK, None),
    "ADAF, ±5°": (RED, "X"),
    "ADAF, ±10°": (GREEN, "s"),
    "ADAF, 1 step": (ORANGE, "^"),
    "ADAF, 5 steps": (GREEN, "s"),
    "no CFO": (BLACK, "d"),
    "true CFOs": (GREY, "p"),
    "uncompensated": (RED, "v"),
    "improved": (WINE, "*"),
    "data-aided": (WINE, "*"),
}
_OWN = frozenset(_METHODS)
_THEORY = {"analytic": BLACK, "asymptotic": GREY, "CRB": BLACK, "AWGN": GREY}
_LABELS = {
    "snr_db": "SNR (dB)",
    "antennas": "Antennas, M",
    "users": "Users, K",
    "subcarriers": "Subcarriers, N",
    "edge_spacings": "Distance from the edge (subcarrier spacings)",
    "block": "Data block",
    "linewidth_spacings": "Linewidth (subcarrier spacings)",
    "doppler_spacings": "Doppler spread (subcarrier spacings)",
    "max_delay_samples": "Largest timing offset (samples)",
    "max_cfo_spacings": "Largest CFO (subcarrier spacings)",
    "adc_bits": "Converter resolution (bits)",
    "iq_image_db": "I/Q image (dB)",
    "seconds": "Time for a frame (s)",
    "block_ser": "Symbol error rate",
    "cfo_mse": "CFO MSE (subcarrier spacings²)",
    "cfo_mse_median": "Median CFO MSE (subcarrier spacings²)",
    "cfo_mse_others": "CFO MSE without outliers",
    "cfo_mse_outlier_rate": "Share of frames that are outliers",
    "cfo_nmse_others": "CFO NMSE without outliers",
    "cfo_nmse_outlier_rate": "Share of frames that are outliers",
    "cfo_nmse_modulo": "CFO NMSE, with errors modulo N",
    "cfo_nmse": "CFO NMSE",
    "cfo_nmse_median": "Median CFO NMSE",
    "channel_nmse": "Channel NMSE",
    "channel_nmse_median": "Median channel NMSE",
    "ser": "Symbol error rate",
    "ber": "Bit error rate",
    "rate": "Rate (bits per channel use)",
    "required_snr_db": "Required SNR (dB)",
    "multiplications": "Complex multiplications",
}


def add_style(method: str, colour: str, marker: str | None) -> None:
    """Draw a method in this Matplotlib colour and marker from now on. With no marker it is drawn as theory, dashed."""
    _METHODS[method] = colour, marker


def look(method: str) -> Look:
    """A method's colour and marker. Theory, such as `analytic (30)` or `CRB, unknown channels`, has no marker."""
    if method in _METHODS:
        return _METHODS[method]
    family = method.replace(",", " ").split(" ")[0]
    if family in _THEORY:
        return _THEORY[family], None
    code = zlib.crc32(method.encode())
    return (RED, SKY, BROWN, PINK)[code % 4], "XPh8"[code // 4 % 4]


def is_new(method: str) -> bool:
    """Whether this is none of cfolab's own methods."""
    return method not in _OWN


def distinct_looks(methods: Iterable[str]) -> dict[str, Look]:
    """A look for each method of one picture, of which no two are the same. New methods come first, and theory last.

    A method keeps the look that it has throughout the project, unless another has taken it. The rest get the colour
    and the marker that are least used, so that they also differ in grey.
    """
    chosen: dict[str, Look] = {}
    for method in sorted(methods, key=lambda method: (method not in _METHODS, method)):
        usual = look(method)
        is_theory = usual[1] is None
        if (method in _METHODS or is_theory) and usual not in chosen.values():
            chosen[method] = usual
            continue
        colours = [colour for colour, marker in chosen.values() if (marker is None) == is_theory]
        markers = [marker for _, marker in chosen.values()]
        choices = itertools.product((GREY, *COLOURS), [None]) if is_theory else itertools.product(*_SPARE)
        free = (each for each in choices if each not in chosen.values())
        chosen[method] = min(free, key=lambda each: colours.count(each[0]) + markers.count(each[1]), default=usual)
    return dict(sorted(chosen.items(), key=lambda item: (item[1][1] is None, not is_new(item[0]))))


def axis_label(key: str) -> str:
    """The words for a metric or a setting.

    >>> axis_label("snr_db"), axis_label("assumed_spread_deg")
    ('SNR (dB)', 'Assumed spread (degrees)')
    """
    words = key.replace("_db", " (dB)").replace("_deg", " (degrees)").replace("_", " ").replace("cfo", "CFO")
    return _LABELS.get(key, words[0].upper() + words[1:])
