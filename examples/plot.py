"""Draws a picture of each example whose CSV file is in a folder: plot.py FOLDER."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

Table: TypeAlias = NDArray[np.void]


def tolerance(table: Table) -> Figure:
    figure = Figure(figsize=(8, 3), layout="constrained")
    errors, times = figure.subplots(1, 2)
    errors.loglog(table["k"], table["tolerance"], "k:", label="tolerance")
    errors.loglog(table["k"], table["estimate"], "s--", color="C1", label="estimate")
    errors.loglog(table["k"], table["error"], "o-", color="C0", label="error")
    errors.set(xlabel="k", title="Largest relative error", ylim=(1e-12, 1e-5))
    errors.legend(loc="lower left")
    times.semilogx(table["k"], table["seconds"], "o-")
    times.set(xlabel="k", title="Seconds for all nodes", ylim=(0, 1.2 * table["seconds"].max()))
    return figure


def heat(table: Table) -> Figure:
    figure = Figure(figsize=(5, 3.3), layout="constrained")
    axes = figure.subplots()
    for time in np.unique(table["time"]):
        rows = table[table["time"] == time]
        (line,) = axes.semilogx(rows["depth"], rows["exact"], label=f"t = {time:g}")
        axes.semilogx(rows["depth"], rows["temperature"], ".", color=line.get_color())
    axes.set(xlabel="depth below the rim", title="Temperature: computed (dots) and exact")
    axes.legend(fontsize=8)
    return figure


def solvation(table: Table) -> Figure:
    figure = Figure(figsize=(5, 3.3), layout="constrained")
    axes = figure.subplots()
    axes.plot(table["offset"], table["exact"], label="Kirkwood's series")
    axes.plot(table["offset"], table["energy"], "o", label="computed")
    axes.set(xlabel="the charge's distance from the centre, Å", title="Solvation energy, kcal/mol")
    axes.legend()
    return figure


def scattering(table: Table) -> Figure:
    figure = Figure(figsize=(4.4, 3.6), layout="constrained")
    axes = figure.subplots()
    grid = table.reshape(len(np.unique(table["y"])), -1)
    field = axes.pcolormesh(grid["x"], grid["y"], grid["total"], cmap="RdBu_r", vmin=-4, vmax=4)
    axes.set(aspect="equal", facecolor="0.6", title="Real part of the total field")
    figure.colorbar(field)
    return figure


def refinement(table: Table) -> Figure:
    figure = Figure(figsize=(4.6, 3.6), layout="constrained")
    axes = figure.subplots()
    nodes = np.sort(table, order="spacing")[::-1]
    dots = axes.scatter(
        nodes["x"], nodes["y"], c=nodes["spacing"], s=12, norm="log", cmap="turbo_r"
    )
    axes.set(aspect="equal", title=f"{len(nodes)} nodes for a tolerance of 1e-6")
    figure.colorbar(dots, label="spacing")
    return figure


def cylinders(table: Table) -> Figure:
    figure = Figure(figsize=(8.4, 3.3), layout="constrained")
    grid = table.reshape(len(np.unique(table["y"])), -1)
    # The file rounds the coordinates, and streamplot wants them evenly spaced.
    x = np.linspace(grid["x"].min(), grid["x"].max(), grid.shape[1])
    y = np.linspace(grid["y"].min(), grid["y"].max(), grid.shape[0])
    phases = {
        "Speed past them, at their fastest": (grid["u_real"] - 1, grid["v_real"]),
        "As they turn, the layers still move": (grid["u_imag"], grid["v_imag"]),
    }
    for axes, (title, (u, v)) in zip(figure.subplots(1, 2), phases.items(), strict=True):
        speed = np.ma.array(np.hypot(u, v), mask=np.isnan(grid["u_real"]))
        field = axes.pcolormesh(x, y, speed, cmap="magma", vmin=0)
        axes.streamplot(x, y, u, v, color="w", density=0.7, linewidth=0.4, arrowsize=0.6)
        axes.set(aspect="equal", facecolor="0.6", title=title, xlim=x[[0, -1]], ylim=y[[0, -1]])
        figure.colorbar(field)
    return figure


PICTURES: list[Callable[[Table], Figure]] = [
    tolerance,
    heat,
    solvation,
    scattering,
    refinement,
    cylinders,
]


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    for draw in PICTURES:
        source = Path(sys.argv[1]) / f"{draw.__name__}.csv"
        if source.exists():
            table = np.genfromtxt(source, delimiter=",", names=True)
            draw(table).savefig(source.with_suffix(".png"), dpi=90)
            print(f"Drew {source.with_suffix('.png')}")


if __name__ == "__main__":
    main()
