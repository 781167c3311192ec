"""All the experiments, and the figure that shows them."""

from __future__ import annotations

from typing import Any

from ..plots import draw_cuts
from .adaptive import adaptive, quiescent_control
from .control import table_one, two_steps
from .setting import Case
from .synthesis import large_array, synthesis, table_two

FIGURE_SIZE = (14, 18)  # inches


def all_cases() -> list[Case]:
    """Compute every experiment, which takes a few seconds."""
    sidelobes = [(angle, -40) for angle in (-20, -18, -16, -14)]
    return [
        two_steps(),
        table_one(),
        synthesis(),
        adaptive("Sidelobe constraints", sidelobes, {-40: 30, -28: 25}, (19.5601, 19.6906)),
        adaptive(
            "Mainlobe constraints",
            [(19, 0), (21, 0)],
            {-32: 30, 50: 30, 60: 30},
            (11.1767, 17.1260),
        ),
        quiescent_control(),
        large_array(),
        table_two(),
    ]


def draw(figure: Any, cases: list[Case]) -> None:
    """The patterns of ``all_cases``, and below them the solvers' progress."""
    grid = figure.add_gridspec(6, 6)
    places = [
        grid[0, :3],
        grid[0, 3:],
        grid[1, :],
        grid[2, :3],
        grid[2, 3:],
        grid[3, :],
        grid[4, :],
    ]
    for case, place in zip((case for case in cases if case.beams), places):
        draw_cuts(figure.add_subplot(place, title=case.title), case.beams, case.jammers)
    for index, (title, history) in enumerate(curve for case in cases for curve in case.curves):
        axes = figure.add_subplot(
            grid[5, 2 * index : 2 * index + 2], title=title, xlabel="Iteration"
        )
        axes.semilogy(range(1, len(history) + 1), history, ".-")
        axes.xaxis.get_major_locator().set_params(integer=True)
        axes.grid(True, alpha=0.3)
