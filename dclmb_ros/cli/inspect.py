"""dclmb inspect: list what a bag holds and draft a fleet.yaml."""

import argparse
import shlex
import sys
from collections.abc import Iterator
from pathlib import Path

from tqdm import tqdm

from dclmb_ros.bags.inspection.draft import draft_fleet, printable
from dclmb_ros.bags.inspection.survey import Survey, TopicSurvey, survey
from dclmb_ros.bags.reader import Bag, open_bags
from dclmb_ros.errors import InputError
from dclmb_ros.vehicle.inputs import MAX_RETURNS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bags", nargs="+", type=Path, metavar="BAG", help="a rosbag2 folder, .mcap, .db3 or .bag")
    parser.add_argument("--draft-config", type=Path, metavar="FILE", help="write a commented fleet.yaml for replay")
    parser.add_argument("--force", action="store_true", help="replace FILE if it exists")


def warn(text: str) -> None:
    """Above the progress bar, if there is one."""
    tqdm.write(f"warning: {printable(text)}", sys.stderr)


def run(arguments: argparse.Namespace) -> int:
    draft: Path | None = arguments.draft_config
    if draft and draft.exists() and not arguments.force:
        raise InputError(f"{draft} already exists; choose another file, or add --force to replace it")
    bags, surveys = open_bags(arguments.bags, warn), []
    for bag in bags:
        with tqdm(desc=bag.path.name, total=bag.declared.total(), unit="msg", leave=False, disable=None) as progress:
            surveys.append(survey(bag, progress.update))
        print("\n".join(map(printable, _describe(bag, surveys[-1]))), end="\n\n")
    if draft:
        text, findings, doubts = draft_fleet(bags, surveys)
        for finding in findings:
            print(printable(finding))
        for doubt in doubts:
            warn(doubt)
        draft.parent.mkdir(parents=True, exist_ok=True)
        draft.write_text(text, encoding="utf-8")
        command = shlex.join(map(str, ["dclmb", "replay", *arguments.bags, "--config", draft, "--out", "out/replay"]))
        print(f"Wrote {draft}. Look at its lines marked CHECK, then run:\n  {command}")
    elif any(topic.sensor for found in surveys for topic in found.topics.values()):
        print("Add --draft-config fleet.yaml for a configuration that replays this.")
    return 0


def _describe(bag: Bag, found: Survey) -> Iterator[str]:
    topics = found.topics.values()
    read = sum(topic.count for topic in topics)
    duration = max(topic.last for topic in topics) - min(topic.first for topic in topics) if read else 0.0
    files = f"{len(bag.files)} file{'s' * (len(bag.files) != 1)}"
    yield f"{bag.path}: read {read} of {bag.declared.total()} messages, {duration:.1f} s, {files}"
    name_width = max(map(len, ["Topic", *found.topics]))
    type_width = max(map(len, ["Type", *(topic.type for topic in topics)]))
    yield f"{'Topic':{name_width}}  {'Type':{type_width}}  {'Messages':>8}  {'Hz':>7}"
    for name, topic in sorted(found.topics.items()):
        rate = f"{topic.rate:.1f}" if topic.rate else "-"
        yield f"{name:{name_width}}  {topic.type:{type_width}}  {topic.count:8}  {rate:>7}"
        yield from (f"    {line}" for line in _details(topic))


def _details(topic: TopicSurvey) -> Iterator[str]:
    if sensor := topic.sensor:
        if not sensor.objects:
            fields = ", ".join(f"{name} ({kind})" if kind else name for name, kind in sensor.fields.items())
            yield f"fields{f' of {sensor.array}' if sensor.array else ''}: {fields or 'none'}"
        mean = f"{sensor.returns / max(sensor.scans, 1):.1f} {'objects' if sensor.objects else 'returns'} per scan"
        limit = f" (the limit is {MAX_RETURNS})" if sensor.most_returns > MAX_RETURNS else ""
        doppler = f"Doppler: {sensor.doppler or 'none found'}"
        yield f"{doppler}; frame '{topic.frame}'; {mean}, at most {sensor.most_returns}{limit}"
    elif topic.start is not None:
        yield (
            "pose" + f" of '{topic.child_frame}'" * bool(topic.child_frame) + f" in '{topic.frame}'" * bool(topic.frame)
        )
    if topic.problems:
        yield f"{topic.problems.total()} not decoded; the first: {topic.first_problem}"
