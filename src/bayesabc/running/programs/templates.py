"""An input file with placeholders. Every other byte reaches the program as it was."""

import os
import re
import shutil
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePath

from bayesabc.problem.arguments import no_such_file
from bayesabc.running.programs.placeholders import Placeholder, Value, placeholder
from bayesabc.tables.decoding import CODE_PAGES, read_limited, wide_encoding

MOST_BYTES = 100_000_000
# One pair of braces, unless it follows a $ or is doubled. In `{"a": {a}}` it is neither.
BRACES = re.compile(r"(?<!\$)(?!(?<=\{)\{[^{}]*\}\})\{([^{}\r\n]{1,200})\}")


@dataclass(frozen=True)
class Template:
    path: Path
    name: PurePath
    """Of the copy, within a run's folder."""
    pinned: bytes | None = None
    """The content when a study began, so that an edit cannot change it halfway."""

    @classmethod
    def of(cls, given: str | os.PathLike[str], directory: Path) -> "Template":
        path = Path(os.path.normpath(Path(given).expanduser()))
        is_within = not path.anchor and ".." not in path.parts
        return cls(directory / Path(given).expanduser(), path if is_within else PurePath(path.name))

    def pin(self) -> "Template":
        return replace(self, pinned=self.content())

    def content(self) -> bytes:
        if self.pinned is not None:
            return self.pinned
        if not self.path.exists():
            raise ValueError(f"The template {no_such_file(self.path)}")
        return read_limited(self.path, MOST_BYTES)

    def text(self) -> str:
        """Empty for a binary file, in which braces are an accident."""
        return _decoded(self.content())[0]

    def placeholders(self, names: Mapping[str, object]) -> list[Placeholder]:
        return [found for _, found in self._found(self.text(), names)]

    def filled(self, values: Mapping[str, Value]) -> bytes:
        content = self.content()
        text, codec = _decoded(content)
        pieces, end, newline = [], 0, "\r\n" if "\r\n" in text else "\n"
        for match, found in self._found(text, values):
            pieces += [text[end : match.start()], found.written(values[found.name], newline)]
            end = match.end()
        return "".join([*pieces, text[end:]]).encode(*codec) if pieces else content

    def write(self, filled: bytes, folder: Path) -> None:
        copy = folder / self.name
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_bytes(filled)
        if os.access(self.path, os.X_OK):
            shutil.copymode(self.path, copy)

    def is_named_by(self, path: str, directory: Path) -> bool:
        if PurePath(path) == self.name:
            return True
        try:
            return (directory / path).samefile(self.path)
        except (OSError, ValueError):  # most arguments are no file's name
            return False

    def _found(
        self, text: str, names: Mapping[str, object]
    ) -> Iterator[tuple[re.Match[str], Placeholder]]:
        line, counted = 1, 0
        for match in BRACES.finditer(text):
            line += len(re.findall(r"\r\n?|\n", text[counted : match.start()]))
            counted = match.start()
            inside = _respelled(match[1], names)
            if found := placeholder(inside, names, f"{self.name}, line {line},"):
                yield match, found


def templates_of(given: Sequence[str | os.PathLike[str]], directory: Path) -> tuple[Template, ...]:
    paths = [given] if isinstance(given, str | os.PathLike) else given
    if not isinstance(paths, list | tuple) or not all(
        isinstance(path, str | os.PathLike) for path in paths
    ):
        raise TypeError(f"`templates` is {given!r}. Pass a list of files, such as ['model.cfg'].")
    templates = tuple(Template.of(path, directory) for path in paths)
    names = [template.name for template in templates]
    if twice := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"Two of `templates` would both be copied to {twice[0]}. Rename one.")
    return templates


def _decoded(content: bytes) -> tuple[str, tuple[str, str]]:
    """The text, and the encoding and error handler that give the same bytes back."""
    encoding = wide_encoding(content)
    codec = (encoding, "surrogatepass") if encoding else ("utf-8", "surrogateescape")
    try:
        text = content.decode(*codec)
    except UnicodeDecodeError:
        return "", codec
    return "" if "\0" in text.rstrip("\0") else text, codec


def _respelled(inside: str, names: Mapping[str, object]) -> str:
    """With the parameter's own spelling of a name such as µ, in whatever code page it was saved."""
    name, colon, spec = inside.partition(":")
    if name.isascii() or name in names:
        return inside
    readings = [name]
    if re.search("[\udc80-\udcff]", name):
        written = name.encode("utf-8", "surrogateescape")
        readings = [written.decode(page, "replace") for page in CODE_PAGES]
    known = {unicodedata.normalize("NFKC", own): own for own in names}
    for reading in readings:
        if own := known.get(unicodedata.normalize("NFKC", reading)):
            return own + colon + spec
    return inside
