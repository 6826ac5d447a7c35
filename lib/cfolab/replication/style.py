"""One look for every figure, and one colour and marker for each method."""

import zlib

RC = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#e4e4e4",
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.3,
    "lines.markersize": 4.5,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "legend.handlelength": 2.8,
    "legend.columnspacing": 1.2,
    "figure.dpi": 90,
    "savefig.dpi": 150,
    "pdf.fonttype": 42,
}

# Okabe and Ito's colours, which survive colour blindness, and a few darker ones. Markers carry it in grey.
BLUE, SKY, GREEN, ORANGE, RED, PINK = "#0072b2", "#56b4e9", "#009e73", "#e69f00", "#d55e00", "#cc79a7"
PURPLE, BROWN, WINE, GREY, BLACK = "#5d3a9b", "#8c6d31", "#b2182b", "#7f7f7f", "#111111"
COLOURS = (BLUE, RED, GREEN, PURPLE, ORANGE, PINK, SKY, BROWN, WINE, GREY)
MARKERS = "os^Dv<>phP"

_METHODS = {
    "FS-BEAM": (BLUE, "o"),
    "JSFA": (BLUE, "o"),
    "FS-BEAM-UG": (GREEN, "s"),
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
    "SAGE": (SKY, "h"),
    "joint": (WINE, "*"),
    "joint, angles given": (PINK, "P"),
    "joint, data-aided": (RED, "X"),
    "coarse": (ORANGE, "^"),
    "TS": (BLUE, "o"),
    "BLUE": (GREEN, "s"),
    "BLUE mended": (BROWN, "P"),
    "TS, periodic pilots": (SKY, "v"),
    "TS, periodic, start given": (RED, "D"),
    "ideal": (BLACK, "d"),
    "LS": (GREEN, "s"),
    "LLS": (BLUE, "o"),
    "GS": (ORANGE, "^"),
    "AHE": (PINK, "v"),
    "simulated": (BLUE, "o"),
    "no CFO": (BLACK, "d"),
    "true CFOs": (GREY, "p"),
    "uncompensated": (RED, "v"),
    "improved": (WINE, "*"),
}
_THEORY = {"analytic": BLACK, "asymptotic": GREY, "CRB": BLACK, "AWGN": GREY}


def look(method: str) -> tuple[str, str | None]:
    """A method's colour and marker. Theory, such as `analytic (30)` or `CRB, unknown channels`, has no marker."""
    if method in _METHODS:
        return _METHODS[method]
    family = method.replace(",", " ").split(" ")[0]
    if family in _THEORY:
        return _THEORY[family], None
    code = zlib.crc32(method.encode())
    return (RED, SKY, BROWN, PINK)[code % 4], "XPh8"[code // 4 % 4]
