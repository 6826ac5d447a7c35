"""The picture of the README and the report: each paper's method beside its bound and our best receiver."""

from dataclasses import dataclass
from typing import Any

from cfolab.replication.pipeline import command

if __name__ == "__main__":
    command.start()

from matplotlib.axes import Axes

from cfolab.replication.curves import select, stored_curves
from cfolab.replication.plots import ignore_matplotlibrc, panels
from cfolab.replication.project import find_root
from cfolab.replication.style import BLACK, GREY, look
from cfolab.support.files import replacing


@dataclass(frozen=True)
class Source:
    """Some curves of a stored figure: their conditions for `select`, and the legend's name of each method."""

    figure: str
    where: dict[str, Any]
    names: dict[str, str]


@dataclass(frozen=True)
class Panel:
    """One paper's panel. Its legend stands at `legend_height`, a share of the way up, where it covers no curve."""

    title: str
    sources: list[Source]
    unit: str = "spacings"
    legend_height: float = 0.02


_BOUND = {"CRB": "Bound of the pilots"}
_PANELS = [
    Panel(
        "Zhang 2018\n4 users apart, 128 antennas",
        [
            Source(
                "beyond/array_bound",
                {"case": "Zhang's Fig. 4"},
                {"FS-BEAM": "FS-BEAM", "joint": "Ours: joint receiver", **_BOUND},
            ),
        ],
    ),
    Panel(
        "Ge 2019\n9 overlapping users, 128 antennas",
        [
            Source(
                "beyond/array_bound",
                {"case": "Ge's Fig. 4", "snr_db": slice(-5, None)},
                {"ADAF": "ADAF", "joint": "Ours: joint receiver", **_BOUND},
            ),
        ],
    ),
    Panel(
        "Zeng 2007\nZero padding, consecutive pilots",
        [
            Source(
                "beyond/improve_zeng2007",
                {"link": "consecutive", "snr_db": slice(10, None)},
                {
                    "TS": "TS",
                    "data-aided": "Ours: with decided data",
                    **_BOUND,
                    "CRB, known data": "Bound with the data known",
                },
            ),
        ],
        legend_height=0.22,
    ),
    Panel(
        "Lee 2012\nOFDMA, 4 users, 32 pilots",
        [
            Source(
                "lee2012/fig03_estimators",
                {"case": "as in the paper", "snr_db": slice(10, None)},
                {"LS": "LS", **_BOUND},
            ),
            Source("beyond/improve_lee2012", {"case": "tiles"}, {"data-aided": "Ours: with decided data"}),
        ],
    ),
    Panel(
        "Mukherjee 2015\nOne carrier, 10 users, 160 antennas",
        [
            Source(
                "beyond/improve_mukherjee2015",
                {"case": "more antennas", "antennas": 160, "snr_db": slice(-15, None)},
                {"simulated": "Correlator", "improved": "Ours: all lags", **_BOUND},
            ),
        ],
        unit="rad/sample",
    ),
]
_CAPTION = (
    "Each panel shows a paper's method on\nan uplink for which it was designed.\n\n"
    "MSE is the mean squared error of the\nfrequency offsets, so lower is better.\nThe bands are 95% intervals.\n\n"
    "The dashed Cramér-Rao bound is the\nleast MSE from the pilots. A receiver\nthat decides the data can pass it."
)


def _draw(axes: Axes, source: Source) -> None:
    """Results from an earlier release may lack some of the curves, which are then left out."""
    curves = stored_curves(source.figure, metric="cfo_mse")
    if not set(source.where) <= set(curves):
        return
    for method, name in source.names.items():
        rows = select(curves, method=method, **source.where).sort_values("snr_db")
        if method.startswith("CRB"):
            colour, dashes = (BLACK, "--") if method == "CRB" else (GREY, ":")
            axes.plot(rows.snr_db, rows.value, dashes, color=colour, label=name, zorder=3)
        else:
            colour, marker = look(method)
            axes.plot(rows.snr_db, rows.value, color=colour, marker=marker, label=name)
            axes.fill_between(rows.snr_db, rows.low, rows.high, color=colour, alpha=0.2, linewidth=0)


def main() -> None:
    """Write `results/headline.png`."""
    ignore_matplotlibrc()
    picture, grid = panels(3, 2, width=3.0, height=2.9)
    *five, spare = grid.ravel()
    for axes, panel in zip(five, _PANELS, strict=True):
        for source in panel.sources:
            _draw(axes, source)
        axes.set(title=panel.title, xlabel="SNR (dB)", ylabel=f"MSE ({panel.unit})²", yscale="log")
        if axes.lines:
            axes.legend(loc=(0.03, panel.legend_height), fontsize=8, handlelength=1.6)
    spare.set_axis_off()
    spare.text(-0.1, 0.5, _CAPTION, verticalalignment="center", transform=spare.transAxes)
    with replacing(find_root() / "results/headline.png") as partial:
        picture.savefig(partial, dpi=200, metadata={"Software": None})


if __name__ == "__main__":
    main()
