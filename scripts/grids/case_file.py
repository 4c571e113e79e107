"""Reads the tables of a MATPOWER case. A case is a program, so all but plain assignments is refused."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

# The fewest columns that version 2 of the format gives each table.
WIDTHS = {"baseMVA": 1, "bus": 13, "gen": 10, "branch": 11}
TEXT = r"""'[^'\n]*'|"[^"\n]*\""""
LITERAL = rf"\[[^\[\]]*\]|\{{[^{{}}]*\}}|(?:{TEXT})+|[-+]?[\d.]+(?:[eE][-+]?\d+)?"
ASSIGNMENT = re.compile(rf"(\w+)\.([\w.]+)[ \t]*=[ \t]*({LITERAL})[ \t]*(?:[;,\n]|\Z)")
HEADING = re.compile(r"function[ \t]+\[?(\w+)\]?[ \t]*=.*")
ENDING = re.compile(r"(?:(?:end|endfunction|return)\b[;\s]*)+\Z")
SPACE = re.compile(r"[;\s]*")


def code_lines(text: str) -> Iterator[str]:
    """Without comments, and with empty strings. A continued line joins the last of its parts."""
    depth, begun = 0, ""
    for line in re.split(r"\r\n?|\n", text):
        depth += line.strip() in ("%{", "#{")
        code = "" if depth else re.sub(rf"({TEXT})|[%#].*", lambda found: "''" * bool(found[1]), line)
        depth -= depth > 0 and line.strip() in ("%}", "#}")
        code, dots, _ = code.partition("...")
        yield "" if dots else begun + code
        begun = begun + code + " " if dots else ""


def assignments(path: Path) -> dict[str, tuple[int, str]]:
    """The line and the text of each field's last value."""
    data = path.read_bytes()
    encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    text = "\n".join(code_lines(data.decode(encoding, "replace")))
    fields: dict[str, tuple[int, str]] = {}
    case, at = "mpc", 0
    while (space := SPACE.match(text, at)) and (at := space.end()) < len(text) and not ENDING.match(text, at):
        line = text.count("\n", 0, at) + 1
        if not fields and (found := HEADING.match(text, at)):
            case = found[1]
        elif (found := ASSIGNMENT.match(text, at)) and found[1] == case:
            fields[found[2]] = line, found[3].strip("[]")
        else:
            raise ValueError(
                f"{path}:{line}: this is code, which may change the case; save a case of version 2 with MATPOWER's savecase"
            )
        at = found.end()
    return fields


def read_tables(path: Path) -> dict[str, NDArray[np.float64]]:
    fields, tables = assignments(path), {}
    for name, width in WIDTHS.items():
        if name not in fields:
            raise ValueError(f"{path}: mpc.{name} is missing; is this a MATPOWER case of version 2?")
        rows, (first, text) = [], fields[name]
        for line, content in enumerate(text.split("\n"), first):
            for row in filter(str.strip, content.split(";")):
                try:
                    rows.append(np.array(row.replace(",", " ").split(), float)[:width].reshape(width))
                except ValueError:
                    raise ValueError(
                        f"{path}:{line}: a row of mpc.{name} needs {width} plain numbers; code is not followed"
                    ) from None
        if not rows:
            raise ValueError(f"{path}:{first}: mpc.{name} is empty")
        tables[name] = np.array(rows)
    return tables
