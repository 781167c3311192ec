"""Compute the experiments of the OPARC paper, and print our figures beside its own."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from typing import Any

from .. import plots
from ..paper.cases import Case, all_cases
from .report import Report, table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--plot", "-o", default="oparc-paper.png", metavar="FILE", help="the figure (%(default)s)"
    )


def run(options: argparse.Namespace) -> Report:
    figure = plots.figure_for(options.plot, (14, 12))
    cases, lines, figures = all_cases(), [], []
    for case in cases:
        rows = [(f"  {what}", _spelled(paper), _spelled(ours)) for what, paper, ours in case.rows]
        lines += [*table([(case.title, "Paper", "Ours"), *rows]), ""]
        figures += [
            {"case": case.title, "figure": what, "paper": _plain(paper), "ours": _plain(ours)}
            for what, paper, ours in case.rows
        ]
    _draw(figure, cases)
    plots.save(figure, options.plot)
    return Report([*lines, f"Wrote {options.plot}"], {"figures": figures, "plot": options.plot})


def _spelled(numbers: Sequence[complex]) -> str:
    return ", ".join(str(n) if isinstance(n, int) else f"{n:.4f}" for n in numbers) or "-"


def _plain(numbers: Sequence[complex]) -> list[Any]:
    return [[n.real, n.imag] if isinstance(n, complex) else n for n in numbers]


def _draw(figure: Any, cases: list[Case]) -> None:
    grid = figure.add_gridspec(4, 6)
    places = [grid[0, :3], grid[0, 3:], grid[1, :3], grid[1, 3:], grid[2, :]]
    for case, place in zip(cases, places):
        plots.draw_cuts(figure.add_subplot(place, title=case.title), case.beams, case.jammers)
    for index, (title, history) in enumerate(curve for case in cases for curve in case.curves):
        axes = figure.add_subplot(
            grid[3, 2 * index : 2 * index + 2], title=title, xlabel="Iteration"
        )
        axes.semilogy(range(1, len(history) + 1), history, ".-")
        axes.xaxis.get_major_locator().set_params(integer=True)
        axes.grid(True, alpha=0.3)
