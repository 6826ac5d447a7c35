import io
import itertools

import matplotlib.pyplot as plt
import pandas as pd
import pytest

import cfolab
from cfolab.cp_ofdm import comparison
from cfolab.replication.curves import exact
from cfolab.replication.style import look


@pytest.fixture(autouse=True)
def close_pictures():
    yield
    plt.close("all")


def curves(methods=("mine",), metric="cfo_mse", **grid):
    points = [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]
    rows = itertools.product(enumerate(methods, start=1), points)
    return pd.concat([exact(method, metric, 10.0**-number, **point) for (number, method), point in rows])


def keys(axes):
    legend = axes.figure.legends[0]
    pairs = zip(legend.texts, legend.legend_handles, strict=True)
    return {text.get_text(): (line.get_color(), line.get_marker()) for text, line in pairs}


@pytest.mark.parametrize(
    "methods",
    [
        ["MUSIC", "ESPRIT", "SAGE", "mine", "CRB"],
        [*comparison.METHODS, "TS", "LS", "CRB", "CRB, known data", "analytic (15)", "analytic (30)"],
        ["SAGE", "joint", *(f"method {number}" for number in range(40))],
    ],
)
def test_no_two_curves_share_a_colour_and_marker(methods):
    looks = keys(cfolab.plot(curves(methods, snr_db=[0, 10])))
    assert len(set(looks.values())) == len(methods) and looks["SAGE"] == look("SAGE")


def test_few_methods_differ_in_grey_and_look_the_same_in_any_order():
    methods = ["mine", "yours", "FS-BEAM", "ADAF", "APFE", "SAGE", "joint"]
    looks = keys(cfolab.plot(curves(methods, snr_db=[0, 10])))
    assert len({marker for _, marker in looks.values()}) == len(methods)
    assert keys(cfolab.plot(curves(methods[::-1], "ser", snr_db=[0, 10]))) == looks


@pytest.mark.parametrize(("width", "inches"), [("column", 3.5), ("page", 7.16)])
def test_everything_fits_into_the_journals_width(width, inches):
    methods = ["FS-BEAM-UG", "SAGE, estimated angles", "CRB, each user alone, ignoring quantisation and I/Q imbalance"]
    axes = cfolab.plot(curves(methods, snr_db=[0, 10], antennas=[8, 16]), width=width)
    axes.set_title("A title that comes later")
    axes.figure.draw_without_rendering()
    box = axes.figure.get_tightbbox()
    assert axes.figure.get_figwidth() == inches
    assert box.x0 >= 0 and box.y0 >= 0 and box.x1 <= inches and box.y1 <= axes.figure.get_figheight()


@pytest.mark.parametrize(
    ("x", "values", "scale"),
    [
        ("antennas", [16, 32, 64], "log"),
        ("users", [2, 4, 6, 8], "linear"),
        ("max_delay_samples", [0, 1, 2, 4], "linear"),
        ("linewidth_spacings", [0, 1e-4, 1e-3], "symlog"),
        ("power_spread_db", [1, 10, 100], "linear"),
    ],
)
def test_only_swept_setting_is_the_axis_and_has_a_fitting_scale(x, values, scale):
    axes = cfolab.plot(curves(metric="seconds", snr_db=[10], **{x: values}))
    assert axes.lines[0].get_xdata().tolist() == values
    assert (axes.get_xscale(), axes.get_ylabel()) == (scale, "Time for a frame (s)")


@pytest.mark.parametrize(
    ("settings", "labels"),
    [({"adc_bits": [1, 4, None]}, ["1", "4", "∞"]), ({"channel": ["CDL-B", "CDL-A"]}, ["CDL-B", "CDL-A"])],
)
def test_values_that_are_not_numbers_get_a_tick_each(settings, labels):
    table = cfolab.compare({"zero": lambda *_: [0] * 4}, 10, 2, methods=[], bound=False, antennas=2, **settings)
    for each in (table, pd.read_csv(io.StringIO(table.to_csv()))):
        assert [label.get_text() for label in cfolab.plot(each).get_xticklabels()] == labels


def test_tables_of_different_sweeps_do_not_lend_each_other_their_curves():
    by_bits, by_noise = curves(snr_db=[10], adc_bits=[1, 2]), curves(snr_db=[10], linewidth_spacings=[0.001, 0.01])
    with pytest.raises(ValueError, match="only some tables have adc_bits"):
        cfolab.plot(by_bits, by_noise)
    with pytest.raises(ValueError, match="hold mine twice"):
        cfolab.plot(by_bits, by_bits)
    panels = cfolab.plot(pd.concat([by_bits, by_noise]), x="adc_bits").figure.axes
    assert [len(panel.lines[0].get_xdata()) for panel in panels] == [2, 1, 1]


def test_users_curve_lies_on_top_and_the_bands_can_be_left_out():
    table = curves(["joint", "mine"], snr_db=[0, 10]).assign(value=0.1, low=0.05, high=0.2)
    axes = cfolab.plot(table, intervals=False)
    top = max(axes.lines, key=lambda line: line.get_zorder())
    assert (top.get_color(), top.get_marker()) == keys(axes)["mine"] and top.get_markevery() is None
    assert not axes.collections and cfolab.plot(table).collections


def test_other_varying_setting_gets_a_panel_for_each_value():
    table = curves(["mine", "joint"], snr_db=[0, 10], antennas=[8, 16, 32])
    for x, titles in {None: ["(a) M=8", "(b) M=16", "(c) M=32"], "antennas": ["(a) 0 dB", "(b) 10 dB"]}.items():
        assert [axes.get_title("left") for axes in cfolab.plot(table, x=x).figure.axes] == titles


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"metric": "ser"}, "has no 'ser', only cfo_mse"),
        ({"x": "antenas"}, "did you mean antennas"),
        ({"width": 3.5}, "width must be"),
        ({"x": "snr_db"}, "would need 13 panels"),
    ],
)
def test_unusable_argument_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        cfolab.plot(curves(snr_db=[0], antennas=range(1, 14)), **options)
