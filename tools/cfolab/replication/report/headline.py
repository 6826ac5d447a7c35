"""The README's picture, from the stored curves of `beyond/joint_bound`."""

from cfolab.replication.pipeline import command

if __name__ == "__main__":
    command.start()

from cfolab.replication.curves import stored_curves
from cfolab.replication.plots import ignore_matplotlibrc, panels, plot_curves
from cfolab.replication.project import find_root
from cfolab.replication.style import look
from cfolab.support.files import replacing

# Each curve is named beside itself: the text, the SNR that it stands at, and its offset in points.
_NAMES = {
    "ADAF": ("ADAF (Ge et al. 2019), told the angles", 10, (8, 5)),
    "SAGE, estimated angles": ("SAGE, which finds the angles itself", 10, (-125, -24)),
    "joint": ("Our joint receiver", 15, (-82, -14)),
    "CRB": ("Cramér-Rao bound (dashed)", 20, (-128, -14)),
}


def main() -> None:
    """Write `results/headline.png`."""
    curves = stored_curves("beyond/joint_bound", metric="cfo_mse", method=list(_NAMES))
    large_array = curves.case.unique()[:2][-1]  # the second case, which is where ADAF is meant to work
    curves = curves[curves.case == large_array]
    ignore_matplotlibrc()
    picture, axes = panels(width=6, height=3.5)
    plot_curves(axes, curves, "cfo_mse")
    if legend := axes.get_legend():
        legend.remove()
    for method, (text, snr_db, offset) in _NAMES.items():
        own = curves[curves.method == method]
        if own.empty:  # stored results need not hold every curve
            continue
        point = own.loc[(own.snr_db - snr_db).abs().idxmin(), ["snr_db", "value"]]
        axes.annotate(text, tuple(point), offset, textcoords="offset points", color=look(method)[0])
    axes.set(title="Nine users whose angles overlap, on a large array", ylim=(None, 4 * curves.value.max()))
    with replacing(find_root() / "results/headline.png") as partial:
        picture.savefig(partial, dpi=200, metadata={"Software": None})


if __name__ == "__main__":
    main()
