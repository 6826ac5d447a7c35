"""The fonts, lines and colours that every picture shares."""

SAVED_DPI = 150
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
    "savefig.dpi": SAVED_DPI,
    "pdf.fonttype": 42,
}

# Okabe and Ito's colours, which survive colour blindness, and a few darker ones. Markers carry it in grey.
BLUE, SKY, GREEN, ORANGE, RED, PINK = "#0072b2", "#56b4e9", "#009e73", "#e69f00", "#d55e00", "#cc79a7"
PURPLE, BROWN, WINE, GREY, BLACK = "#5d3a9b", "#8c6d31", "#b2182b", "#7f7f7f", "#111111"
COLOURS = (BLUE, RED, GREEN, PURPLE, ORANGE, PINK, SKY, BROWN, WINE, GREY)
MARKERS = "os^Dv<>phP"
