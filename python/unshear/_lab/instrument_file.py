"""The TOML file that describes an instrument."""

import codecs
import difflib
import glob
import json
import os
import re
import tomllib
from argparse import ArgumentTypeError
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from .keys import KEYS, names_a_file

# Raise it when a key changes its meaning, and migrate in `Description`. A new key needs none.
FORMAT = 1
_LARGEST = 1 << 20


def _decoded(path: Path) -> str:
    """Windows' editors begin a file with a mark, and may write UTF-16."""
    with path.open("rb") as file:
        data = file.read(_LARGEST + 1)
    if len(data) > _LARGEST:
        raise ValueError(f"{path} is too large for an instrument's TOML file")
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return re.sub(r"\r\n?", "\n", data.decode("utf-16" if wide else "utf-8-sig"))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ValueError(f"{path}, line {line}: it is not UTF-8; save the file as that") from None


def _as_flag(value: object) -> str:
    parts = value if isinstance(value, list) else [value]
    if not parts or any(type(part) not in (str, int, float) or part == "" for part in parts):
        raise ArgumentTypeError(f"{json.dumps(value, default=str)} is not a value that it takes")
    return ",".join(map(str, parts))


class Description:
    """A file's settings, as the flags would give them. Each mistake names its line and key."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self._lines = _decoded(self.path).split("\n")
        table = self._table()
        version = table.pop("format", None)
        if type(version) is not int or version < 1:
            raise self._mistake("format", f"an instrument's file begins with format = {FORMAT}")
        if version > FORMAT:
            raise self._mistake("format", f"this unshear reads up to {FORMAT}; upgrade it")
        self.kind: str = self._parsed("instrument", table.get("instrument", "grating"))
        self._settings = {name: self._parsed(name, value) for name, value in table.items()}
        self._settings["instrument"] = self.kind
        for name in table:
            if self.kind not in KEYS[name].kinds:
                owners = " or ".join(f'"{kind}"' for kind in KEYS[name].kinds)
                raise self._mistake(name, f"it belongs to instrument = {owners}")

    def settings(self, names: Iterable[str] = KEYS) -> dict[str, Any]:
        """Those of these that the file has. The files that they name must exist."""
        found = {name: self._settings[name] for name in names if name in self._settings}
        for name, value in found.items():
            if KEYS[name].file_or is not None:
                found[name] = (
                    [self._file(name, v) for v in value]
                    if KEYS[name].several
                    else self._file(name, value)
                )
        return found

    def _table(self) -> dict[str, Any]:
        try:
            return tomllib.loads("\n".join(self._lines))
        except RecursionError:
            raise ValueError(f"{self.path} is not an instrument's TOML file") from None
        except ValueError as error:
            found = re.search(r" \(at (?:line (\d+), .*|end of document)\)", str(error))
            number = int(found[1]) if found and found[1] else len(self._lines)
            line = self._lines[number - 1].strip()[:80]
            advice = (
                "; write a path with / or in single quotes"
                if "\\" in line
                else '; a value with a unit needs quotes, as in "550nm", and a number a point'
                if re.search(r"=\s*[^\s\"'[]", line) and "overwrite" not in str(error)
                else ""
            )
            reason = str(error)[: found.start() if found else 100].replace(
                "Cannot overwrite a value", "the key is given twice"
            )
            raise ValueError(f"{self.path}, line {number}: {reason}, in `{line}`{advice}") from None

    def _mistake(self, name: str, reason: object) -> ValueError:
        start = re.compile(rf"""\s*\[*["']?{re.escape(name)}["']?\s*[]=.]""")
        numbers = (n for n, line in enumerate(self._lines, 1) if start.match(line))
        line = next((f", line {n}" for n in numbers), "")
        return ValueError(f"{self.path}{line}, key {name}: {reason}")

    def _parsed(self, name: str, value: Any) -> Any:
        if isinstance(value, dict):
            raise self._mistake(name, "the file has no sections; list its keys one by one")
        if name not in KEYS:
            close = difflib.get_close_matches(name.lower(), KEYS, 1)
            advice = f"did you mean {close[0]}?" if close else f"there are {', '.join(KEYS)}"
            raise self._mistake(name, f"there is no such key; {advice}")
        key = KEYS[name]
        if key.parse is None:
            if not isinstance(value, bool):
                raise self._mistake(name, "it must be true or false")
            return value
        listed = key.several and isinstance(value, list) and value
        if listed and name == "carrier" and type(value[0]) in (int, float):
            listed = False
        try:
            if isinstance(value, list) and key.parse is str and not listed:
                raise ArgumentTypeError("it takes one value")
            found = [key.parse(_as_flag(one)) for one in (value if listed else [value])]
        except ArgumentTypeError as error:
            raise self._mistake(name, error) from None
        return found if key.several else found[0]

    def _file(self, name: str, value: str) -> str:
        """It is relative to the instrument's file."""
        from ..io._sources import find

        if not names_a_file(name, value):
            return value
        for folder in (str(self.path.parent), glob.escape(str(self.path.parent))):
            path = os.path.join("" if folder == "." else folder, os.path.expanduser(value))
            try:
                find(path)
                return path
            except FileNotFoundError:
                continue
            except ValueError as error:
                raise self._mistake(name, error) from None
        raise self._mistake(name, f"there is no {value!r} in {self.path.parent.resolve()}")


def text_of(settings: Mapping[str, Any], path: Path, remarks: Iterable[str]) -> str:
    """For the file at `path`. It has the settings that are not the defaults."""
    lines = ["# An instrument, for unshear's --config. Files are relative to this one."]
    lines += [f"# {remark}" for remark in remarks] + [f"format = {FORMAT}"]
    for name, key in KEYS.items():
        value = settings.get(name, key.default)
        if value == key.default and name != "instrument":
            continue
        shown = [_shown(name, one, path.parent) for one in (value if key.several else [value])]
        alone = not key.several or (len(shown) == 1 and not isinstance(shown[0], list | tuple))
        lines.append(f"{name} = {json.dumps(shown[0] if alone else shown, ensure_ascii=False)}")
    return "\n".join(lines) + "\n"


def _shown(name: str, value: Any, folder: Path) -> object:
    if KEYS[name].file_or is None:
        return KEYS[name].show(value)
    if not names_a_file(name, value):
        return float(value) if name == "dark" else value
    file = Path(value).parent.resolve() / Path(value).name
    # A file that is named from the root stays so, unless it can move with the instrument's.
    if Path(value).is_absolute() and not file.is_relative_to(folder.resolve()):
        return Path(value).as_posix()
    if file.drive.lower() != folder.resolve().drive.lower():
        return file.as_posix()
    found = Path(os.path.relpath(file, folder.resolve())).as_posix()
    return found if names_a_file(name, found) else f"./{found}"
