"""What the plots draw, read back from the figures."""

import math

import numpy as np
import pytest
from support.stored_runs import eventful_run, store

from doryben.report.diagram_plots import LONGEST, barcode_figure, diagram_figure
from doryben.report.plots import plots
from doryben.report.style import figure_bytes, mark


@pytest.fixture(scope="module")
def figures(tmp_path_factory):
    stored = store(tmp_path_factory.mktemp("plots"), eventful_run())
    return {plot.name: plot.figure for plot in plots([stored])}


def points(panel, label):
    (line,) = (line for line in panel.lines if line.get_label() == label)
    return line.get_xydata().tolist()


def test_time_is_drawn_at_the_best_thread_count_and_a_wrong_answer_is_not(figures):
    (panel,) = figures["time"].axes
    drawn = [line for line in panel.lines if line.get_transform() == panel.transData]
    times = {
        marker: [line.get_xdata()[0] for line in drawn if line.get_marker() == marker]
        for marker in "o^"
    }
    assert times["o"] == pytest.approx([0.0625, 0.625, 6.25, 0.9])
    assert times["^"] == pytest.approx([9, 900, 90_000])
    assert {"timeout", "disagrees"} < {text.get_text() for text in panel.texts}
    assert panel.get_yticklabels()[0].get_text() == "genome-1000 (model)"


def test_speed_up_and_growth_are_drawn(figures):
    for line in figures["threads-1-dory"].axes[0].lines[1:]:
        assert line.get_xydata() == pytest.approx(np.array([[1, 1], [2, 1.6]]))
    time, memory = figures["growth-1-genome"].axes
    assert (time.get_xscale(), time.get_yscale(), memory.get_yscale()) == ("log",) * 3
    assert time.lines[0].get_xydata().tolist() == [[1e3, 0.1], [1e4, 1], [1e5, 10]]
    assert memory.lines[0].get_ydata().tolist() == [2e6, 2e7, 2e8]


def test_a_disputed_bar_is_outlined(figures):
    (panel,) = figures["diagram-4-disputed"].axes
    assert points(panel, "H1: 1 bar") == [[0.8, 1.25]]
    assert points(panel, "disputed: peer") == [[0.8, 1.375]]


def test_series_differ_without_their_colours():
    assert len({mark(index).marker for index in range(13)}) == 13
    assert len({(mark(index).marker, mark(index).dash) for index in range(52)}) == 52


def test_millions_of_bars_are_all_counted_and_make_a_small_file():
    births = np.random.default_rng(0).random(2_200_000)
    bars = np.column_stack([births, births + 0.1])
    bars[-1], bars[-2] = (0.25, math.inf), (0.5, 3)
    h0 = np.column_stack([np.zeros(100_000), births[:100_000]])
    figure = diagram_figure([h0, bars])
    assert np.nansum(figure.axes[0].images[0].get_array().data) == len(bars) - 1
    assert points(figure.axes[0], "H1: 2,200,000 bars")[0][0] == 0.25
    assert len(figure_bytes(figure, "svg")) < 200_000
    shown = barcode_figure([bars]).axes[0].collections[0].get_segments()
    longest = sorted(shown, key=lambda ends: ends[0, 0] - ends[1, 0])
    assert len(shown) == LONGEST and [ends[0, 0] for ends in longest[:2]] == [0.25, 0.5]


@pytest.mark.parametrize("draw", [diagram_figure, barcode_figure])
@pytest.mark.parametrize("bars", [[], [[0, math.inf]], [[1e-310, 2e-310]], [[1e300, 1.7e308]]])
def test_extreme_diagrams_have_finite_axes(draw, bars):
    figure = draw([np.array(bars).reshape(-1, 2)])
    figure_bytes(figure, "svg")
    low, high = figure.axes[0].get_xlim()
    assert low < 0 < high < 100
