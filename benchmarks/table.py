"""A Markdown table whose rows are printed as they are measured."""


class Table:
    def __init__(self, *titles: str) -> None:
        self._widths = [36, *map(len, titles[1:])]
        self.row(*titles)
        self.row("-" * self._widths[0], *("-" * (width - 1) + ":" for width in self._widths[1:]))

    def row(self, name: str, *figures: object) -> None:
        cells = [f"{figure!s:>{width}}" for figure, width in zip(figures, self._widths[1:], strict=True)]
        print(f"| {name:<{self._widths[0]}} | {' | '.join(cells)} |")
