"""A command's arguments, and the way that a run's parameters and files go into them."""

import difflib
import os
import re
import shutil
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

PLACEHOLDER = re.compile(r"\{(\{\w+\})\}|(?<!\$)\{([^{}]+)\}")


@dataclass(frozen=True)
class CommandLine:
    arguments: list[str]
    directory: Path
    output: str | None

    def check(self, names: Collection[str], here: bool) -> None:
        """Fail before any run does. `here` says whether the program will run on this machine."""
        program = self.filled(dict.fromkeys(names, 0.0), 0)[0]
        if here and shutil.which(program) is None:
            raise ValueError(
                f"The program {self.arguments[0]!r} was not found, or is not executable. "
                "Install it, or give its path."
            )

    def filled(self, params: Mapping[str, float], seed: int) -> list[str]:
        values = {"seed": str(seed), "directory": str(self.directory)}
        values |= {name: repr(float(value)) for name, value in params.items()}

        def fill(match: re.Match[str]) -> str:
            literal, name = match.groups()
            if name == "seed" and name in params:
                raise ValueError("The command's {seed} is ambiguous. Rename the parameter `seed`.")
            if literal or name in values or not name.isidentifier():
                return literal or values.get(name, match[0])
            nearest = difflib.get_close_matches(name, values, 1, 0)[0]
            raise ValueError(
                f"The command has {{{name}}}, which is no parameter. Did you mean {{{nearest}}}? "
                f"Write {{{{{name}}}}} for literal braces."
            )

        program, *rest = self.arguments
        if os.sep in program or shutil.which(program) is None:
            program = self._located(program)
        program = program.replace("{directory}", str(self.directory))
        return [
            program,
            *(
                PLACEHOLDER.sub(fill, a) if PLACEHOLDER.search(a) else self._located(a)
                for a in rest
            ),
        ]

    def _located(self, argument: str) -> str:
        path = self.directory / argument
        found = os.path.isfile(path) or (os.sep in argument and os.path.isdir(path))
        return str(path) if found and argument != self.output else argument
