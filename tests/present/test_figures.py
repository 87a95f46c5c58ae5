"""A scenario's figures show the cube's values, keep names as text, and stay legible in a journal's column."""

import re

import matplotlib
import numpy as np
import pytest
from configs import scenario, write_config
from in_memory import results_of
from legibility import faults
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy.stats import binomtest

from bns.plotting import palette
from bns.plotting.panels import add_legend, new_figure
from bns.plotting.style import rc_settings, styled
from bns.plotting.text_fitting import font_of, lay_out, text_width, wrap
from bns.present.catalog import FigureSpec
from bns.present.figures import distributions, power, sweeps
from bns.present.figures import scenario as figures
from bns.present.figures.output import in_style
from bns.present.figures.sweep_axis import SweepAxis, series_of
from bns.present.style import Style
from bns.provenance.stamp_readers import read_stamp
from bns.results.summary import whole_summary
from bns.workflow.config.load import load_study

CASES = ["calm", "_a", "50% & $x$"]
COLUMN = Style(width=3.3, titles=False)
JOURNAL = """
font.family: serif
font.size: 9
lines.linewidth: 2
axes.prop_cycle: cycler(linestyle=["-", ":"])
savefig.bbox: tight
figure.figsize: 10, 3
figure.autolayout: True
text.parse_math: True
axes.formatter.use_mathtext: True
"""


def _scenario(folder, **changes):
    return load_study([write_config(folder, study=scenario(**changes))]).scenarios["study"].scenario


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("figures")
    study = _scenario(
        folder,
        parameters={"rho": [0, -0.1, -0.05]},
        cases=dict(zip(CASES, [{}, {"observations": 400}, {"parameters": {"lambda": 100}}], strict=True)),
        estimators=["simple", {"method": "simple", "name": "wrong", "law": "ig", "fixed": {"mu": 1.2}}],
        tests={"no-leverage": {"rho": 0}, "no-drift": {"mu": 0}},
        level=0.9,
    )
    return results_of(study, folder)


def _lines(panel, gid):
    return [line for line in panel.lines if line.get_gid() == gid]


def _legend(figure):
    (legend,) = figure.legends
    return [text.get_text() for text in legend.get_texts()], legend.get_title().get_text().replace("\n", " ")


def test_the_power_curve_draws_the_rates_with_wilson_s_intervals(results):
    with in_style(COLUMN):
        figure = lay_out(power.power(results, FigureSpec("power", "", along="rho")))
        assert faults(figure) == []
    leverage, drift = figure.axes
    assert leverage.get_title("left") == "no-leverage, H₀: ρ = 0" and not figure.get_suptitle()
    cube = results.summary.sel(test="no-leverage").sortby("rho")
    series = [cube.sel(estimator=name, case=case) for name in ("simple", "wrong") for case in CASES]
    for rows, bars in zip(series, leverage.containers, strict=True):
        assert_allclose(bars.lines[0].get_xydata(), np.transpose([rows["rho"], 100 * rows["rejection_rate"]]))
        counts = zip(rows["rejection_rate"].values, rows["rejection_rate_count"].values, strict=True)
        ends = [binomtest(round(rate * n), int(n)).proportion_ci(method="wilson") for rate, n in counts]
        assert_allclose(np.array(bars.lines[2][0].get_segments())[..., 1], 100 * np.array(ends), atol=1e-9)
    known = [rows["asymptotic_power"].values for rows in series if rows["asymptotic_power"].notnull().any()]
    assert_allclose([line.get_ydata() for line in _lines(leverage, "asymptotic")], 100 * np.array(known))
    assert [list(line.get_xdata()) for line in _lines(leverage, "null")] == [[0]] * 6
    assert_allclose(_lines(leverage, "size")[0].get_ydata(), 10)
    assert len({line.get_marker() for line in _lines(leverage, "monte-carlo")}) == 6
    # An estimator that fixes μ has no test of it.
    assert len(drift.containers) == 3 and not _lines(drift, "null")
    labels, remarks = _legend(figure)
    assert "simple, 50% & $x$" in labels and "nominal size, 10%" in labels and "IG-OU is assumed by wrong" in remarks


def test_cases_keep_their_order_and_names_and_no_line_joins_them(results):
    with in_style(COLUMN):
        figure = lay_out(sweeps.along_sweep(results, FigureSpec("coverage", "", along="case")))
        assert faults(figure) == []
    assert [panel.get_title("left") for panel in figure.axes] == list("λζημβρ")
    panel, cube = figure.axes[-1], whole_summary(results)["coverage"].sel(parameter="rho")
    assert [label.get_text().replace("\n", " ") for label in panel.get_xticklabels()] == CASES
    lines = _lines(panel, "monte-carlo")
    assert_allclose(
        [line.get_ydata() for line in lines], 100 * cube.transpose("estimator", "rho", ...).values.reshape(6, 3)
    )
    assert {line.get_linestyle() for line in lines} == {"None"}
    assert_allclose(_lines(panel, "target")[0].get_ydata(), 90)
    places = [panel.transData.inverted().transform(line.get_transform().transform((1, 90)))[0] for line in lines]
    assert places[0] > 0.5 and all(np.diff(places) > 0.05) and places[-1] < 1.5


def test_without_a_heading_a_figure_still_says_what_it_holds_fixed(results, monkeypatch):
    monkeypatch.setattr(sweeps, "MOST_SERIES", 2)
    with in_style(COLUMN):
        _, remarks = _legend(sweeps.along_sweep(results, FigureSpec("rmse_ratio", "", along="rho")))
    assert re.match("at case .*, where it is worst; relative to simple", remarks)


def test_a_crowded_power_curve_gets_panels_before_it_leaves_anything_out(results, monkeypatch):
    monkeypatch.setattr(power, "MOST_SERIES", 2)
    with styled():
        figure = power.power(results, FigureSpec("power", "", along="rho"))
        assert [panel.get_title("left").split("\n")[1] for panel in figure.axes] == [f"case {x}" for x in CASES] * 2
        monkeypatch.setattr(power, "_MOST_PANELS", 2)
        figure = power.power(results, FigureSpec("power", "", along="rho"))
    held = CASES[-1]
    assert f"at case {held}" in figure.get_suptitle().replace("\n", " ")
    rates = results.summary["rejection_rate"].sel(case=held, estimator="simple", test="no-leverage").sortby("rho")
    assert_allclose(_lines(figure.axes[0], "monte-carlo")[0].get_ydata(), 100 * rates)


def test_zip_plots_follow_the_level_and_name_the_assumed_law(results):
    with in_style(Style(width=3.3)):
        figure = lay_out(distributions.by_parameter(results, FigureSpec("zip", "", (1, 1), "wrong")))
        assert faults(figure) == []
    title = figure.get_suptitle().replace("\n", " ")
    assert "Gamma-OU paths, wrong estimator, case _a" in title and "IG-OU is assumed by wrong" in title
    cube = whole_summary(results)["coverage"].sel(case="_a", rho=-0.1, estimator="wrong")
    for panel, name in zip(figure.axes, cube["parameter"].values, strict=True):
        if name != "mu":
            assert panel.get_title("right") == f"coverage {100 * float(cube.sel(parameter=name)):.1f}%"
            assert panel.get_xlabel().startswith("90% interval")


def test_under_another_law_the_correlations_are_those_that_exist(results):
    with styled():
        (panel,) = distributions.correlations(results, FigureSpec("correlation", "", (0, 1), "wrong")).axes
    assert [label.get_text() for label in panel.get_xticklabels()] == ["λ, β", "λ, ρ", "β, ρ"]


def test_a_user_s_style_takes_effect_but_keeps_the_width_the_stamp_and_the_names(results, monkeypatch):
    seen = []

    def check(figure):
        assert faults(lay_out(figure), least_size=8) == []
        seen.append(figure)
        return figure

    monkeypatch.setattr(figures, "lay_out", check)
    (results.folder / "figures").mkdir()
    figures.draw(results, [FigureSpec("power", "power", along="case")], Style(JOURNAL, 3.3))
    file = results.folder / "figures" / "power.pdf"
    assert float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", file.read_bytes())[1]) == pytest.approx(3.3 * 72)
    assert b"DejaVuSerif" in file.read_bytes() and read_stamp(file)["config_hash"] == results.scenario.config_hash
    lines = _lines(seen[0].axes[0], "monte-carlo")
    assert {(to_hex(line.get_color()), line.get_linewidth()) for line in lines} == {("#000000", 1.5)}
    assert len({line.get_marker() for line in lines}) == len(lines) == 6


@pytest.mark.parametrize(
    ("names", "ticks"),
    [
        (["_a", "1e3"], ["_a", "1e3"]),
        (["persistent", "volatile", "quiet"], ["persistent", "volatile", "quiet"]),
        (["W" * 64, "calm"], ["(1)", "(2)"]),
    ],
)
def test_names_that_have_no_room_get_numbers_and_a_key(tmp_path, names, ticks):
    study = _scenario(tmp_path, cases={name: {"observations": 300 + i} for i, name in enumerate(names)})
    with in_style(COLUMN):
        axis, panel = SweepAxis(study, "case", 2, series_of(study, ["simple"], {}), is_flat=True), Figure().subplots()
        axis.finish(panel)
    assert [label.get_text() for label in panel.get_xticklabels()] == ticks
    assert axis.remarks == ([] if ticks == names else [f"(1) {names[0]}\n(2) calm"])


def test_a_legend_keeps_a_name_that_starts_with_an_underscore():
    with styled():
        figure, (panel,) = new_figure("", 1, 1, 2)
        add_legend(figure, panel.plot([0, 1], label="_a"))
    assert _legend(figure)[0] == ["_a"]


def test_ticks_that_would_touch_are_left_out_and_the_rest_keep_their_factor():
    with in_style(COLUMN):
        figure, panels = new_figure("", 2, 2, 2)
        for panel in panels:
            panel.set(xticks=np.linspace(1e-5, 3e-5, 9), xlim=(1e-5, 3e-5), xlabel="a long label of an axis")
        assert faults(lay_out(figure)) == []
    axis = panels[0].xaxis
    shown = [float(f"{label.get_text()}e-5") for label in axis.get_ticklabels()]
    assert 2 <= len(shown) < 9 and axis.get_offset_text().get_text() == "1e−5"
    assert_allclose(shown, axis.get_ticklocs())


def test_wrapping_loses_nothing_and_keeps_an_equation_whole():
    with styled():
        face = font_of("font.size")
        lines = wrap(f"held at λ = 5, {'W' * 20}", face, 50).split("\n")
        assert max(text_width(line, face) for line in lines) <= 50
    assert lines[:2] == ["held at", "λ = 5,"] and "".join(lines[2:]) == "W" * 20


@pytest.mark.parametrize(
    "cycle", ["cycler(color=['k'])", "cycler(marker=['o', '+'])", "cycler(color=['k', '0.65'])", "cycler(lw=[1, 2])"]
)
def test_series_and_misses_can_be_told_apart_in_grey_whatever_the_cycle(cycle):
    with in_style(Style(f"axes.prop_cycle: {cycle}")):
        looks = palette.series_styles(8)
        assert to_hex(palette.contrast_colour()) == "#000000"
    assert len({look.marker for look in looks}) == len({look.dashes for look in looks}) == 8


def test_the_settings_for_a_notebook_scale_with_the_font_and_change_nothing_by_themselves():
    before = matplotlib.rcParams["font.size"]
    ours = rc_settings({}, 6.5)
    theirs = rc_settings({"font.size": 17, "legend.fontsize": 5, "savefig.bbox": "tight"}, 7)
    assert theirs["xtick.labelsize"] == 2 * ours["xtick.labelsize"] and theirs["legend.fontsize"] == 5
    assert theirs["figure.figsize"][0] == 7 and theirs["savefig.bbox"] is None
    # Without it, the ticks of a logarithmic axis would show their source.
    assert theirs["text.parse_math"] and "backend" not in theirs and matplotlib.rcParams["font.size"] == before
