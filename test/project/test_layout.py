"""A folder is small enough to have one job. The layers between folders are import-linter's to check."""

from collections import Counter

MAX_MODULES = 14


def test_no_folder_holds_too_many_modules(repository):
    modules = [path for path in (repository / "dclmb_ros").rglob("*.py") if path.name != "__init__.py"]
    counts = Counter(str(path.parent.relative_to(repository)) for path in modules)
    assert len(counts) > 10 and {folder: count for folder, count in counts.items() if count > MAX_MODULES} == {}
