"""The figures of an experiment: the paper's three, or the scores against a swept setting."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from dclmb_ros.arrays import Array
from dclmb_ros.evaluation.experiment import Groups, Sweep, interval
from dclmb_ros.evaluation.trial import Drawing, Outcome

PLOT_FILES = ("cardinality.png", "ospa2.png", "tracks.png", "sweep.png")
_COLOURS = {"provenance": "#e08600", "paper": "#1c7fd6", "baseline": "#2f9e44", "central": "#8b5cf6", "none": "#8792a5"}
_INK = "#17202e"
_SWEPT = (
    ("coverage", "Objects found, %", 100),
    ("gospa_per_object", "GOSPA per object, m", 1),
    ("sent_kbit_s_mean", "Sent per vehicle, kbit/s", 1),
)


def draw_plots(out: Path, title: str, sweep: Sweep, groups: Groups) -> list[Path]:
    runs = len(next(iter(groups.values())))
    caption = f"{title}, mean of {runs} run{'s' * (runs != 1)}".replace("$", r"\$")
    if sweep.key:
        figures = {"sweep.png": _against_setting(sweep, groups, caption)}
    else:
        figures = {
            "cardinality.png": _against_time(groups, "counted", "Objects per vehicle", f"Cardinality: {caption}"),
            "ospa2.png": _against_time(groups, "ospa2", "m (cut-off 50, order 1, window 10)", f"OSPA(2): {caption}"),
            "tracks.png": _tracks(groups),
        }
    for name, figure in figures.items():
        figure.savefig(out / name, dpi=110)
    return [out / name for name in figures]


def _against_time(groups: Groups, name: str, unit: str, title: str) -> Figure:
    figure = Figure((8.5, 4))
    axes = _tidy(figure.add_subplot(title=title, xlabel="Time, s", ylabel=unit))
    for (mode, _), outcomes in groups.items():
        axes.plot(*_mean_series(outcomes, name), label=mode, linewidth=1.5, **_style(mode, groups))
    if name == "counted":
        axes.plot(*_mean_series(outcomes, "due"), label="truth", color=_INK, linewidth=1, linestyle=(0, (3, 3)))
    axes.set_ylim(bottom=0)
    _legend_below(figure, axes.get_legend_handles_labels()[0])
    return figure


def _mean_series(outcomes: list[Outcome], name: str) -> tuple[Array, Array]:
    time = outcomes[0].time
    return time - time[0], np.ma.masked_invalid([outcome.series[name] for outcome in outcomes]).mean(axis=0)


def _against_setting(sweep: Sweep, groups: Groups, caption: str) -> Figure:
    figure = Figure((11, 3.8))
    figure.suptitle(f"{caption}, with 95 % confidence intervals")
    try:
        places = np.array(sweep.values, float)
    except ValueError:
        places = np.arange(len(sweep.values))
    order = np.argsort(places)
    for axes, (score, title, scale) in zip(figure.subplots(1, len(_SWEPT)), _SWEPT, strict=True):
        for mode in dict.fromkeys(mode for mode, _ in groups):
            mean, half = scale * np.array([interval(groups[mode, sweep.values[i]], score) for i in order]).T
            axes.errorbar(
                places[order],
                mean,
                np.nan_to_num(half),
                label=mode,
                marker="o",
                markersize=4,
                capsize=3,
                **_style(mode, groups),
            )
        axes.set_xticks(places, sweep.values, parse_math=False)
        _tidy(axes).set(title=title, xlabel=sweep.key, ylim=(0, 103 if score == "coverage" else None))
    _legend_below(figure, axes.get_legend_handles_labels()[0])
    return figure


def _tracks(groups: Groups) -> Figure:
    first = {mode: outcomes[0] for (mode, _), outcomes in groups.items()}
    columns = min(len(first), 2)
    rows = -(-len(first) // columns)
    figure = Figure((max(4.6 * columns, 6), 4.4 * rows + 0.7))
    for place, (mode, outcome) in enumerate(first.items(), 1):
        axes = figure.add_subplot(rows, columns, place, xlabel="x, m", ylabel="y, m")
        labels = _draw_tracks(_tidy(axes), outcome.drawing)
        axes.set_title(f"{mode}: {labels:,} labels")
    drawing = outcome.drawing
    figure.suptitle(f"Tracks reported by {drawing.vehicle}, seed {outcome.trial.seed}")
    truth = Line2D([], [], color=_INK, linewidth=0.6, label=f"truth: {len(drawing.truth):,} objects")
    estimate = Line2D([], [], linestyle="", marker=".", label="estimates, coloured by label")
    _legend_below(figure, [truth, estimate])
    return figure


def _draw_tracks(axes: Axes, drawing: Drawing) -> int:
    for path in drawing.truth.values():
        axes.plot(*np.transpose(path), color=_INK, linewidth=0.6, zorder=3)
    reported = np.concatenate([step.labels for step in drawing.tracks])
    labels, index, length = np.unique(reported, return_inverse=True, return_counts=True)
    rank = np.argsort(np.argsort(-length, kind="stable"))[index]  # The ten longest tracks get the ten strong colours.
    position = np.concatenate([step.position for step in drawing.tracks])
    axes.scatter(
        position[:, 0], position[:, 1], s=9, color=colormaps["tab20"]((2 * rank + rank // 10 % 2) % 20), linewidths=0
    )
    axes.set_aspect("equal", "datalim")
    axes.locator_params(nbins=5)
    axes.ticklabel_format(style="plain", useOffset=False)
    return len(labels)


def _style(mode: str, groups: Groups) -> dict[str, Any]:
    """A colour for each fusion mode; its second and third density are dashed and dotted."""
    fusion = mode.partition(":")[0]
    kin = list(dict.fromkeys(other for other, _ in groups if other.partition(":")[0] == fusion))
    return {"color": _COLOURS[fusion], "linestyle": ("-", "--", ":")[kin.index(mode)]}


def _legend_below(figure: Figure, handles: list[Any]) -> None:
    """Lays the figure out above a strip for the legend; Jazzy's matplotlib 3.6 cannot do that by itself."""
    figure.legend(handles=handles, loc="lower center", ncols=5, frameon=False)
    strip = (0.1 + 0.25 * -(-len(handles) // 5)) / figure.get_figheight()
    figure.tight_layout(rect=(0, strip, 1, 1))


def _tidy(axes: Axes) -> Axes:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e6e9ef")
    axes.set_axisbelow(True)
    return axes
