"""Draws a picture of each experiment whose CSV files are in a folder: plot.py FOLDER."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter
from numpy.typing import NDArray

Table: TypeAlias = NDArray[np.void]
Axes: TypeAlias = Any  # Matplotlib has no type hints before 3.8.
Styles: TypeAlias = dict[str, tuple[str, str]]

TAU = "τ"
ERROR_FLOOR = 1e-17


def methods(pattern: str) -> Styles:
    """For the column of each method, its line style and its label."""
    return {pattern.format("qbmax"): ("-", "QBMAX"), pattern.format("qbx"): ("--", "QBX")}


def panels(rows: int, columns: int, **options: str) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(4 * columns, 3.3 * rows), layout="constrained")
    grid = figure.subplots(rows, columns, squeeze=False, subplot_kw=options)
    return figure, list(grid.flat)


def curves(
    axes: Axes,
    table: Table,
    series: str,
    x: str,
    styles: Styles,
    title: str,
    scales: tuple[str, str] = ("log", "log"),
) -> None:
    """A colour for each value of the column `series`, and a line for each column in `styles`."""
    if scales[0] == "log":
        table = table[table[x] > 0]
    legend = []
    for number, key in enumerate(np.unique(table[series])):
        rows = table[table[series] == key]
        legend.append(Line2D([], [], color=f"C{number}", label=f"{series} = {key:g}"))
        for column, (style, _) in styles.items():
            axes.plot(rows[x], rows[column], style, color=f"C{number}")
    legend += [Line2D([], [], color="k", ls=style, label=name) for style, name in styles.values()]
    axes.set(title=title, xlabel=TAU if x == "tau" else x, xscale=scales[0], yscale=scales[1])
    if scales[0] == "log":
        ends = [table[x].min(), table[x].max()]
        ticks = [ends[0], np.sqrt(ends[0] * ends[1]), ends[1]]
        axes.set_xticks(ticks, [f"{float(f'{tick:.3g}'):g}" for tick in ticks])
        axes.xaxis.set_minor_formatter(NullFormatter())
    axes.grid(alpha=0.3)
    if not any(other.get_legend() for other in axes.figure.axes):
        axes.legend(handles=legend, fontsize=7, ncol=2)


def flat(gamma: Table, ratio: Table) -> Figure:
    figure, axes = panels(2, 2)
    styles = {"error": ("-", "γ(p + 1, z) / p!"), "bound": (":", "bound")}
    curves(axes[0], gamma, "p", "z", styles, "Relative error on a flat boundary")
    axes[0].set_ylim(1e-12, 1e2)
    for panel, order in zip(axes[1:], np.unique(ratio["p"]), strict=True):
        rows = ratio[ratio["p"] == order]
        side = len(np.unique(rows["kr"]))
        rows = rows.reshape(side, side)
        grid = (rows["kr"], rows["omega_r"], np.log10(rows["ratio"]))
        filled = panel.contourf(*grid, levels=range(13), extend="max")
        panel.contour(*grid, levels=[1, 4], colors=["white", "orange"])
        panel.set(title=f"QBX error / QBMAX error, p = {order:g}", xlabel="k r", ylabel="ω r")
        figure.colorbar(filled, label="digits")
    return figure


def cost(table: Table) -> Figure:
    figure, [axes] = panels(1, 1)
    curves(axes, table, "dim", "p", methods("{}_ns"), "Nanoseconds a pair", ("linear", "linear"))
    axes.set_ylim(bottom=0)
    return figure


def error_in_layer(axes: Axes, layer: Table, title: str) -> None:
    """QBMAX's error along every line, each drawn 0.08 long whatever its radius."""
    offsets = np.unique(layer["offset"])
    count = len(layer) // (len(offsets) + 1)  # Both sides have a row at the offset 0.
    rows = layer[np.argsort(layer["offset"], kind="stable")].reshape(-1, count)
    rows = np.hstack([rows, rows[:, :1]])
    mesh = axes.pcolormesh(
        rows["x"] + 0.08 * rows["offset"] * rows["nx"],
        rows["y"] + 0.08 * rows["offset"] * rows["ny"],
        np.log10(np.maximum(rows["qbmax"], ERROR_FLOOR)),
        shading="gouraud",
        vmin=-17,
        vmax=-6,
    )
    axes.set(title=title, aspect="equal")
    axes.set_axis_off()
    axes.figure.colorbar(mesh, label="log₁₀ error")


def close_evaluation(single: Table, single_layer: Table, dipole: Table, layer: Table) -> Figure:
    figure, axes = panels(2, 3)
    for first, name, largest, everywhere in [
        (0, "S", single, single_layer),
        (3, "D", dipole, layer),
    ]:
        for panel, side in zip(axes[first:], ["interior", "exterior"], strict=False):
            curves(panel, largest, "k", "tau", methods("{}_" + side), f"Error of {name}, {side}")
        error_in_layer(axes[first + 2], everywhere, f"{name} by QBMAX, k = 80")
    return figure


def by_side(x: str, names: str, *tables: Table) -> Figure:
    figure, axes = panels(len(tables), 2)
    for row, (name, table) in enumerate(zip(names, tables, strict=True)):
        for column, side in enumerate(["interior", "exterior"]):
            title = f"Error of {name}, {side}"
            curves(axes[2 * row + column], table, "k", x, methods("{}_" + side), title)
    return figure


def jumps(table: Table) -> Figure:
    figure, axes = panels(1, 2)
    curves(axes[0], table, "k", "h", methods("D_{}"), "Error in the jump of D")
    curves(axes[1], table, "k", "h", methods("Sp_{}"), "Error in the jump of S′")
    return figure


def modes(single: Table, dipole: Table) -> Figure:
    figure, axes = panels(2, 2)
    ratios = {"ratio": ("-", "disk"), "flat_ratio": (":", "flat")}
    scales = ("linear", "log")
    for column, (name, table) in enumerate([("S", single), ("D", dipole)]):
        curves(axes[column], table, "k", "m", methods("{}"), f"Error of {name}", scales)
        title = f"QBX / QBMAX for {name} (dotted: flat)"
        curves(axes[2 + column], table, "k", "m", ratios, title, scales)
        axes[2 + column].set_ylim(1, 1e10)
    return figure


def helmholtz(table: Table) -> Figure:
    figure, axes = panels(2, 2)
    styles = methods("{}") | {"qbmax_complex": (":", "complex matching")}
    for panel, real in zip(axes, np.unique(table["re"]), strict=False):
        title = f"Error in Green's identity, Re κ = {real:g}"
        curves(panel, table[table["re"] == real], "im", "tau", styles, title)
    return figure


def neumann(errors: Table, iterations: Table) -> Figure:
    figure, axes = panels(1, 3)
    curves(axes[0], errors, "k", "h", methods("{}_boundary"), f"Relative error, {TAU} = 1")
    curves(axes[1], errors, "k", "h", methods("{}_halfway"), f"Relative error, {TAU} = ½")
    curves(axes[2], iterations, "k", "panels", methods("{}"), "GMRES iterations", ("log", "linear"))
    return figure


def cruller_jump(table: Table, surface: Table) -> Figure:
    figure = Figure(figsize=(12, 3.3), layout="constrained")
    title = "Error in the jump of D"
    curves(figure.add_subplot(1, 3, 1), table, "k", "h", methods("D_{}"), title)
    side = round(np.sqrt(len(surface)))
    closed = np.pad(surface.reshape(side, side), (0, 1), mode="wrap")
    for place, (column, (_, name)) in enumerate(methods("{}").items(), start=2):
        axes: Axes = figure.add_subplot(1, 3, place, projection="3d")
        largest = closed[column].max()
        norm = LogNorm(largest / (1e3 if column == "qbmax" else 1e2), largest)
        x, y, z = (closed[axis] for axis in "xyz")
        patches = axes.plot_surface(
            x, y, z, rstride=1, cstride=1, cmap="viridis", antialiased=False
        )
        patches.set(array=closed[column][:-1, :-1].ravel(), norm=norm)
        axes.set_box_aspect((np.ptp(x), np.ptp(y), np.ptp(z)), zoom=1.4)
        axes.view_init(elev=50)
        axes.set_axis_off()
        axes.set_title(f"{name}, k = 40")
        figure.colorbar(patches, extend="min")
    return figure


def close_tables(shape: str) -> list[str]:
    return [f"{shape}_close_{name}{kind}" for name in "SD" for kind in ("", "_layer")]


# For each picture, what draws it and from which tables.
PICTURES: dict[str, tuple[Callable[..., Figure], list[str]]] = {
    "flat": (flat, ["flat_gamma", "flat_ratio"]),
    "cost": (cost, ["cost"]),
    "disk_close": (close_evaluation, close_tables("disk")),
    "disk_convergence": (partial(by_side, "h", "SD"), ["disk_convergence_S", "disk_convergence_D"]),
    "disk_jump": (jumps, ["disk_jump"]),
    "disk_modes": (modes, ["disk_modes_S", "disk_modes_D"]),
    "starfish_close": (close_evaluation, close_tables("starfish")),
    "starfish_jump": (jumps, ["starfish_jump"]),
    "starfish_helmholtz": (helmholtz, ["starfish_helmholtz"]),
    "neumann": (neumann, ["neumann", "neumann_iterations"]),
    "cruller_close": (partial(by_side, "tau", "S"), ["cruller_close_S"]),
    "cruller_jump": (cruller_jump, ["cruller_jump", "cruller_jump_surface"]),
}


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    folder = Path(sys.argv[1])
    for name, (draw, tables) in PICTURES.items():
        sources = [folder / f"{table}.csv" for table in tables]
        picture = folder / f"{name}.png"
        if not all(source.exists() for source in sources):
            continue
        if picture.exists() and all(picture.stat().st_mtime > s.stat().st_mtime for s in sources):
            continue
        figure = draw(*(np.genfromtxt(source, delimiter=",", names=True) for source in sources))
        figure.savefig(picture, dpi=80)
        print(f"Drew {picture}")


if __name__ == "__main__":
    main()
