"""What the pictures of cycles, and of bars below zero, show."""

import numpy as np
import pytest
from scipy.sparse import coo_matrix
from scipy.spatial.distance import cdist

import doryben
from doryben.inputs import make_problem
from doryben.report.cycle_plots import cycles_figure
from doryben.report.diagram_plots import barcode_figure, diagram_figure
from doryben.report.style import figure_bytes

ANGLES = np.linspace(0, 2 * np.pi, 30, endpoint=False)
RING = np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])
LENGTHS = cdist(RING, RING)
NEAR = np.where(LENGTHS < 0.3, LENGTHS, np.inf)
# Far points along other axes would flatten the ring in a projection of the whole cloud.
HIDDEN_RING = np.vstack([np.pad(RING, ((0, 0), (4, 0))), 50 * np.eye(6)[:4]])


def figure_of(data, **options):
    problem = make_problem(data, **options)
    figure = cycles_figure(doryben.persistence(problem, cycles=2), problem)
    assert figure_bytes(figure, "svg")
    return figure


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (RING, {}),
        (HIDDEN_RING, {}),
        (LENGTHS, {"metric": "precomputed"}),
        (NEAR, {"metric": "precomputed"}),
        (NEAR - 5, {"metric": "precomputed", "births": "diagonal"}),
        (coo_matrix(np.triu(np.nan_to_num(NEAR, posinf=0))), {"metric": "precomputed"}),
    ],
)
def test_a_ring_is_drawn_round_whatever_the_input(data, options):
    (panel,) = figure_of(data, **options).axes
    edges = np.array(panel.collections[0].get_segments())
    radii = np.linalg.norm(edges - edges.mean(axis=(0, 1)), axis=2)
    assert len(edges) == len(RING)
    assert radii.min() > 0.99 * radii.max()


@pytest.mark.parametrize(("dim", "triangles"), [(2, 8), (3, 64)])
def test_a_void_is_a_surface(dim, triangles):
    (panel,) = figure_of(np.vstack([np.eye(dim + 1), -np.eye(dim + 1)]), max_dim=dim).axes
    assert (panel.name, len(panel.collections[0].get_paths())) == ("3d", triangles)


def test_no_cycles_are_said_to_be_none():
    assert "no cycles" in figure_of(RING[:3]).texts[0].get_text()


def test_bars_below_zero_and_in_high_dimensions_are_inside_the_axes():
    diagrams = [np.array([[-9, np.inf], [-8, -7.5]]), *[np.empty((0, 2))] * 40]
    diagrams[5] = np.array([[-7, -6.0]])
    (panel,) = diagram_figure(diagrams).axes
    drawn = np.concatenate([line.get_xydata() for line in panel.lines if "bar" in line.get_label()])
    low, high = panel.get_ylim()
    assert len(drawn) == 3 and -10 < low < drawn.min() and drawn.max() < high < -5
    panels = barcode_figure(diagrams).axes
    assert len(panels) == 6 and panels[0].get_xlim()[0] < -9


def test_lone_vertices_do_not_fill_the_barcode():
    bars = np.array([[0, 1.0]] * 5 + [[0, np.inf]] * 200)
    (panel,) = barcode_figure([bars]).axes
    assert len(panel.collections[0].get_segments()) == 6
    assert "200 that never die drawn as one" in panel.get_title("left")


def test_loops_in_space_share_a_panel_and_are_not_seen_on_edge():
    upright = np.insert(RING, 1, 0, axis=1)
    (panel,) = figure_of(np.vstack([upright, 2 * upright + 9])).axes
    assert len(panel.get_legend().get_texts()) == len(panel.collections) == 2
    assert abs(np.sin(np.radians(panel.azim))) > 0.9
