"""A user's install: a fresh environment outside the checkout, from a wheel and from a git URL. Needs pip's index."""

import ast
import os
import shutil
import subprocess
import sys
from xml.etree import ElementTree

import pytest
from ros_harness import chain, summary


@pytest.fixture
def run(tmp_path, domain):
    ours = ("PYTHONPATH", "LD_LIBRARY_PATH", "VIRTUAL_ENV", "_ROS_WHEELS_BOOTSTRAP_COMPLETE")
    environment = {name: value for name, value in os.environ.items() if name not in ours}
    path = [folder for folder in os.environ["PATH"].split(os.pathsep) if not folder.startswith(sys.prefix + os.sep)]
    environment |= {"PATH": os.pathsep.join(path), "XDG_CACHE_HOME": str(tmp_path / "cache")}

    def run(*command, status=0, cwd=tmp_path):
        done = subprocess.run(list(map(str, command)), env=environment, cwd=cwd, capture_output=True, text=True)
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout + done.stderr

    return run


@pytest.fixture
def source(run, repository, tmp_path):
    """The working tree as a repository of its own."""
    if os.environ.get("AMENT_PREFIX_PATH") or not (repository / ".git").exists():
        pytest.skip("needs a git checkout, and no ROS 2 sourced")
    for name in run("git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=repository).splitlines():
        if (repository / name).is_file():
            (copy := tmp_path / "source" / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(repository / name, copy)
    identity = "-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"
    for command in (["init"], ["add", "."], [*identity, "commit", "-m", "Snapshot"]):
        run("git", *command, cwd=tmp_path / "source")
    return tmp_path / "source"


def test_a_wheel_works_without_ros_and_a_git_url_with_the_extra(run, source, tmp_path):
    run(sys.executable, "-m", "venv", "--without-pip", "env")
    pip, dclmb = (sys.executable, "-m", "pip", "--python", tmp_path / "env/bin/python"), tmp_path / "env/bin/dclmb"
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", "dist", source)
    run(*pip, "install", "--no-compile", *(tmp_path / "dist").glob("*.whl"))
    run(dclmb, "simulate", "paper", "--set", "duration=0.5", "--record", "--out", "made")
    run(dclmb, "replay", "made/bag", "--config", "made/fleet.yaml", "--out", "again")
    assert summary(tmp_path / "again")["steps"] == summary(tmp_path / "made")["steps"] > 0
    assert "<script" in (tmp_path / "again/report.html").read_text()
    assert "'ros' extra" in run(dclmb, "simulate", "--live", "--out", "none", status=2)

    run(*pip, "uninstall", "--yes", "dclmb_ros")
    run(*pip, "install", "--no-compile", f"dclmb_ros[ros] @ git+file://localhost{source}")
    run(dclmb, "simulate", chain(tmp_path / "chain.yaml", 2, duration=1), "--live", "--out", "live")
    assert summary(tmp_path / "live")["live"]["scans_received"] == 20
    shutil.rmtree(tmp_path / "env")


def test_the_manifest_names_all_that_the_nodes_import(repository):
    keys = {element.text for element in ElementTree.parse(repository / "package.xml").iter() if "depend" in element.tag}
    assert not any(key.endswith("-pip") for key in keys)  # bloom releases no package with such a key.
    declared = {key.removeprefix("python3-") for key in keys}
    imported = set()
    for path in [*repository.glob("dclmb_ros/**/*.py"), *repository.glob("launch/*.py")]:
        for node in ast.parse(path.read_text()).body if "bags" not in path.relative_to(repository).parts else ():
            names = [node.module] if isinstance(node, ast.ImportFrom) else []
            names += [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            imported |= {name.partition(".")[0] for name in names}
    assert imported - set(sys.stdlib_module_names) - {"dclmb_ros"} <= declared


def test_without_rosbags_a_simulation_runs_and_the_bag_commands_say_what_to_install(run, repository):
    hidden = f"import sys; sys.path.insert(0, {str(repository)!r}); sys.modules['rosbags'] = None"
    launched = "import dclmb_ros.nodes.launching.live"
    dclmb = sys.executable, "-c", f"{hidden}; {launched}; from dclmb_ros.cli.main import main; sys.exit(main())"
    run(*dclmb, "simulate", "--set", "duration=0.5", "--out", "out")
    for command in (["inspect", "bag"], ["simulate", "--record", "--out", "recorded"]):
        assert "pip install rosbags" in run(*dclmb, *command, status=2)
