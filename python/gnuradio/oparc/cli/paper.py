"""Compute the experiments of the OPARC paper, and print our figures beside its own."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from typing import Any

from .. import plots
from ..paper.cases import FIGURE_SIZE, all_cases, draw
from .report import Report, table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--plot", "-o", default="oparc-paper.png", metavar="FILE", help="the figure (%(default)s)"
    )


def run(options: argparse.Namespace) -> Report:
    figure = plots.figure_for(options.plot, FIGURE_SIZE)
    cases, lines, figures = all_cases(), [], []
    for case in cases:
        rows = [(f"  {what}", _spelled(paper), _spelled(ours)) for what, paper, ours in case.rows]
        lines += [
            *table([(case.title, "Paper", "Ours"), *rows]),
            *(f"  {n}" for n in case.notes),
            "",
        ]
        figures += [
            {"case": case.title, "figure": what, "paper": _plain(paper), "ours": _plain(ours)}
            for what, paper, ours in case.rows
        ]
    draw(figure, cases)
    plots.save(figure, options.plot)
    notes = [{"case": case.title, "text": note} for case in cases for note in case.notes]
    fields = {"figures": figures, "notes": notes, "plot": options.plot}
    return Report([*lines, f"Wrote {options.plot}"], fields)


def _spelled(numbers: Sequence[complex]) -> str:
    return ", ".join(str(n) if isinstance(n, int) else f"{n:.4f}" for n in numbers) or "-"


def _plain(numbers: Sequence[complex]) -> list[Any]:
    return [[n.real, n.imag] if isinstance(n, complex) else n for n in numbers]
