"""A table of results that an interrupted run carries on with."""

import argparse
import csv
from collections.abc import Sequence
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser, limit: float) -> None:
    """Those of every benchmark that fills a table from model files."""
    parser.add_argument("ggn")
    parser.add_argument("table", type=Path)
    parser.add_argument("models", type=Path, nargs="+")
    parser.add_argument("--limit", type=float, default=limit, help="seconds for each model and method")


class Table:
    def __init__(self, path: Path, columns: Sequence[str]) -> None:
        self.path = path
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            self.add(*columns)

    def rows(self, **wanted: object) -> list[dict[str, str]]:
        """Those with these values."""
        rows = csv.DictReader(self.path.read_text(encoding="utf-8").splitlines())
        return [row for row in rows if all(row[column] == str(value) for column, value in wanted.items())]

    def add(self, *values: object) -> None:
        with self.path.open("a", newline="", encoding="utf-8") as file:
            cells = (f"{value:.4g}" if isinstance(value, float) else value for value in values)
            csv.writer(file, lineterminator="\n").writerow(cells)
