"""Where the package's data files are: in a checkout, a wheel or a colcon install."""

from pathlib import Path


def share_dir() -> Path:
    """The folder that holds package.xml, config/ and msg/."""
    package = Path(__file__).resolve().parent
    for folder in (package.parent, *(prefix / "share" / "dclmb_ros" for prefix in package.parents)):
        if (folder / "package.xml").is_file() and (folder / "msg").is_dir():
            return folder
    raise FileNotFoundError(f"the data files of {package} are missing; reinstall dclmb_ros")


def data_dir(name: str) -> Path:
    """The shipped `config` or `msg` folder."""
    return share_dir() / name
