"""How a vehicle's cost grows with its returns, its neighbours and the distance that it has driven."""

from collections.abc import Sequence

import numpy as np
import scenes
from fleets import COLUMNS, WARM_UP, Trial, cells
from table import Table

TURN = 0.5  # s


def tenfold(quick: bool, seed: int) -> None:
    """The time of a step may grow tenfold with the returns and the neighbours, and not at all with the distance."""
    table = Table("Ten times the", "From", "Until", "Mean ms a step", "Then ms", "Times", "Memory kB", "Then kB")

    def row(name: str, amount: str, trials: Sequence[Trial], starts: Sequence[float], duration: float) -> None:
        """The two trials take turns, so that a busy spell of the machine falls on both alike."""
        sides = list(zip(trials, starts, strict=True))
        offsets = np.arange(0.0, duration + TURN / 2, TURN)
        turns = [[trial.until(start + offset) for trial, start in sides] for offset in offsets][1:]
        amounts, ms, memory = (
            np.mean([[figures[key] for figures in turn] for turn in turns], 0)
            for key in (amount, "mean_ms", "memory_kb")
        )
        times = (f"{figure:.2f}" for figure in (*ms, ms[1] / ms[0]))
        table.row(name, *(f"{each:.0f}" for each in amounts), *times, *(f"{size:.0f}" for size in memory))

    duration = 1.0 if quick else 4.0
    end, starts = WARM_UP + duration + TURN, (WARM_UP, WARM_UP)
    for kind in ("many", "one"):
        roads = [Trial(scenes.cluttered_road(end, seed, kind, scale)) for scale in (1, 10)]
        row(f"returns, {kind} per object", "returns", roads, starts, duration)
    jams = [Trial(scenes.jam(count + 1, end, seed)) for count in ((1, 10) if quick else (4, 40))]
    row("neighbours", "neighbours", jams, starts, duration)
    stretch = 1.5 if quick else scenes.MEETING_INTERVAL
    drives = [Trial(scenes.country_road(15 * stretch, seed), scenes.TRAVELLER) for _ in range(2)]
    row("metres driven", "metres", drives, (stretch / 2, 9.5 * stretch), stretch)


def hour(quick: bool, seed: int) -> None:
    """One vehicle that passes ever new rails, cars and neighbours. The world's cost is a yardstick for the machine."""
    stretch = 5 if quick else 600
    trial = Trial(scenes.country_road(6 * stretch + 1, seed), scenes.TRAVELLER)
    table = Table("Simulated seconds", *COLUMNS, "Median against world")
    for end in range(stretch, 7 * stretch, stretch):
        figures = trial.until(end)
        table.row(
            f"{end - stretch} to {end}", *cells(figures), f"{figures['step_ms_median'] / figures['world_ms']:.2f}"
        )
