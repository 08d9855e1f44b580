"""dclmb replay: run a fleet on recorded bags."""

import argparse
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from tqdm import tqdm

from dclmb_ros.bags.playback import Playback, preview
from dclmb_ros.bags.recording import RECORDING_FILES, Recording
from dclmb_ros.cli import options
from dclmb_ros.cli.inspect import warn
from dclmb_ros.cli.track_bag import TrackBag
from dclmb_ros.errors import InputError
from dclmb_ros.evaluation.tables import read_truth
from dclmb_ros.evaluation.truth_feed import TruthFeed, find_truth
from dclmb_ros.offline.fleet import OfflineFleet
from dclmb_ros.report.results import RESULT_FILES, ResultWriter, describe, prepare_output
from dclmb_ros.settings import to_data
from dclmb_ros.vehicle.config import FleetConfig, load_fleet
from dclmb_ros.vehicle.inputs import Input

TRACKS_BAG = "tracks_bag"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    kinds = "a rosbag2 folder, .mcap, .db3 or .bag; several are merged by time"
    parser.add_argument("bags", nargs="+", type=Path, metavar="BAG", help=kinds)
    parser.add_argument("--config", type=Path, required=True, metavar="FLEET_YAML", help="`dclmb inspect` drafts one")
    options.add_output(parser)
    options.add_tracker(parser)
    parser.add_argument("--truth", type=Path, metavar="CSV", help="score against it; default: truth.csv beside the bag")
    parser.add_argument("--live", action="store_true", help="play the bags in real time into real ROS 2 nodes")
    parser.add_argument("--record", action="store_true", help="also write the inputs: bag/, fleet.yaml, truth.csv")
    parser.add_argument("--tracks-bag", action="store_true", help=f"also write tracks and markers to {TRACKS_BAG}/")


def run(arguments: argparse.Namespace) -> int:
    if arguments.live and (arguments.tracks_bag or arguments.record):
        raise InputError("--record and --tracks-bag are for offline replays; leave out --live")
    overrides = options.overrides(arguments)
    fleet = load_fleet(arguments.config, overrides)
    playback = Playback(arguments.bags, fleet, warn)
    truth = find_truth(arguments.truth, playback.bags[0].path, warn)
    placed = preview(arguments.bags, fleet)  # A wrong configuration is refused before any result is replaced.
    names = [*RESULT_FILES, *RECORDING_FILES * arguments.record, *[TRACKS_BAG] * arguments.tracks_bag]
    sources = [arguments.config, *filter(None, [truth]), *(file for bag in playback.bags for file in bag.files)]
    _protect(sources, [arguments.out / name for name in names])
    prepare_output(arguments.out, arguments.force, names)
    if arguments.live:
        from dclmb_ros.nodes.launching.live import replay_live

        overrides |= {f"vehicles.{n}": to_data(v) for n, v in placed.vehicles.items() if v != fleet.vehicles[n]}
        return replay_live(arguments.bags, arguments.config, overrides, arguments.out, truth)
    summary = _replay(arguments, placed, playback, iter(playback), truth)
    print(describe(summary))
    if summary["interrupted"]:
        raise KeyboardInterrupt
    return 0


def _replay(
    arguments: argparse.Namespace, config: FleetConfig, playback: Playback, inputs: Iterator[Input], truth: Path | None
) -> dict[str, Any]:
    out, title = arguments.out, _title(playback.bags[0].path)
    fleet, results = OfflineFleet(config, warn), ResultWriter(out, config, title)
    truth_feed = TruthFeed(truth, results.add_truth)
    interrupted = True
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        progress = stack.enter_context(tqdm(desc=title, total=playback.declared, unit="msg", leave=False, disable=None))
        track_bag = stack.enter_context(TrackBag(out / TRACKS_BAG, config)) if arguments.tracks_bag else None
        if arguments.record:
            inputs = _recorded(inputs, stack.enter_context(Recording(out, config)), truth)
        for step in fleet.run(inputs):
            truth_feed.advance(step.fused.time + config.consensus.period)
            results.add(step)
            if track_bag:
                track_bag.add(step)
            progress.update(playback.read - progress.n)
        interrupted = False
    drops = dict(Counter(fleet.drops()) + playback.health.drops)
    counts = {"messages_read": playback.read, "messages_declared": playback.declared}
    return results.finish({"drops": drops, "interrupted": interrupted} | counts)


def _title(bag: Path) -> str:
    bag = bag.resolve()
    return bag.parent.name if bag.name == "bag" else bag.name


def _protect(sources: Iterable[Path], targets: Sequence[Path]) -> None:
    for source in sources:
        for target in targets:
            if source.resolve().is_relative_to(target.resolve()):
                raise InputError(f"the output {target} would replace the input {source}; choose another --out")


def _recorded(inputs: Iterable[Input], recording: Recording, truth: Path | None) -> Iterator[Input]:
    for frame in read_truth(truth) if truth else ():
        recording.add_truth(frame)
    for item in inputs:
        recording.add(item)
        yield item
