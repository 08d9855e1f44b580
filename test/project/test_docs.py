"""The examples in the docs run, and their links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

import dclmb_ros
from dclmb_ros.cli.main import build_parser
from dclmb_ros.vehicle.config import load_fleet

ROOT = Path(__file__).parents[2]
PAGES = pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda p: p.name)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


def test_the_api_example_prints_what_the_page_says(capsys):
    page, names = ROOT / "docs" / "api.md", {}
    exec(blocks(page, "python")[0], names)
    assert capsys.readouterr().out == blocks(page, "text")[0]
    assert dclmb_ros.fuse(names["posteriors"], "paper").support.tolist() == [(1, 2)]
    for name in dclmb_ros.__all__:
        assert getattr(dclmb_ros, name).__name__ == name
        assert f"`{name}" in page.read_text(encoding="utf-8")


def test_the_configuration_example_loads(tmp_path):
    (tmp_path / "fleet.yaml").write_text(blocks(ROOT / "docs" / "configuration.md", "yaml")[0])
    assert list(load_fleet(tmp_path / "fleet.yaml").vehicles) == ["van", "roadside"]


def test_the_page_on_topics_names_every_topic_and_message():
    page = (ROOT / "docs" / "topics.md").read_text(encoding="utf-8")
    sources = "".join((ROOT / "dclmb_ros" / name).read_text() for name in ("nodes/topics.py", "messages/scene.py"))
    topics = re.findall(r'"([/\w]+)"', "".join(re.findall(r'^[A-Z_, ]+ = ".*', sources, re.M)))
    names = [*topics, *(path.name for path in ROOT.glob("msg/*.msg"))]
    assert len(topics) > 20 and [name for name in names if not re.search(rf"{name}[`)]", page)] == []


@PAGES
def test_commands_are_valid(page):
    for block in blocks(page, "sh"):
        for line in re.findall(r"^(?:\.venv/bin/)?dclmb (.*)", block.replace("\\\n", " "), re.M):
            words = shlex.split(line, comments=True)
            assert build_parser(words[0]).parse_args(words).command == words[0]


@PAGES
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
