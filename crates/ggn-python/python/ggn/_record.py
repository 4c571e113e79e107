"""Results that are mappings too, as SciPy's are."""

from collections.abc import Iterator, Mapping
from typing import Any


class Record(Mapping[str, Any]):
    """`record["x"]` is `record.x`."""

    def keys(self) -> list[str]:  # type: ignore[override]
        return [name for name in vars(self) if not name.startswith("_")]

    def __getitem__(self, name: str) -> Any:
        if name not in self.keys():
            raise KeyError(name)
        return getattr(self, name)

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    def __len__(self) -> int:
        return len(self.keys())

    # A mapping's own would compare arrays.
    __eq__, __hash__ = object.__eq__, object.__hash__
