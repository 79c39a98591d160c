"""A command's arguments and templates, and how a run's parameters and files go into them."""

import difflib
import os
import re
import shutil
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path, PurePath

import numpy as np

from bayesabc.problem.elements import flattened
from bayesabc.running.programs.placeholders import Placeholder, placeholder, values_of
from bayesabc.running.programs.templates import Template

BRACES = re.compile(r"\{(\{\w+\})\}|(?<!\$)\{([^{}]+)\}")


@dataclass(frozen=True)
class CommandLine:
    arguments: list[str]
    directory: Path
    output: str | tuple[str, ...] | None
    templates: tuple[Template, ...] = ()
    fixed: Mapping[str, float] = field(default_factory=dict)
    """Values that a scenario puts in place of a run's own, or beside them."""

    def check(self, names: Collection[str], here: bool) -> None:
        """Fail before any run does. `here` says whether the program will run on this machine."""
        self.placeholders(names)
        template = self.template_named(self.arguments[0])
        program = self._program() if template is None else template.path
        if here and shutil.which(program) is None:
            raise ValueError(
                f"The program {self.arguments[0]!r} was not found, or is not executable. "
                "Install or compile it, or give its path."
            )

    def placeholders(self, names: Collection[str]) -> list[Placeholder]:
        """All those of the arguments and the templates."""
        known = values_of(dict.fromkeys([*names, *self.fixed], 0.0), 0, self.directory)
        found = list(self._in_arguments(known).values())
        found += [each for template in self.templates for each in template.placeholders(known)]
        if "seed" in names and any(each.name == "seed" for each in found):
            raise ValueError("The command's {seed} is ambiguous. Rename the parameter `seed`.")
        return found

    def filled(self, params: Mapping[str, float], seed: int, folder: Path) -> list[str]:
        """The arguments of a run in `folder`, into which this writes the templates."""
        if "seed" in params:
            self.placeholders({**params, **flattened(params)})
        values = values_of({**params, **self.fixed}, seed, self.directory)
        for template in self.templates:
            template.write(template.filled(values), folder)
        ours = self._in_arguments(values)

        def fill(match: re.Match[str]) -> str:
            literal, found = match[1], ours.get(match[2])
            return literal or (found.written(values[found.name]) if found else match[0])

        program, *rest = self.arguments
        arguments = [self._copy_named(program, folder) or self._program()]
        for argument in rest:
            alone = ours.get(argument[1:-1]) if BRACES.fullmatch(argument) else None
            if alone and np.ndim(values[alone.name]) and not alone.has_commas:
                arguments += [
                    alone.written(x).strip() for x in np.ravel(values[alone.name]).tolist()
                ]
                continue
            plain = BRACES.sub(fill, argument) if BRACES.search(argument) else None
            copy = self._copy_named(argument, folder)
            arguments.append(copy or plain or self._located(argument))
        return arguments

    def start_of_file(self, argument: str) -> bytes:
        """Of the file that an argument names, if any."""
        with suppress(OSError, ValueError):
            if (self.directory / argument).is_file():
                with (self.directory / argument).open("rb") as file:
                    return file.read(2**20)
        return b""

    def _in_arguments(self, names: Mapping[str, object]) -> dict[str, Placeholder]:
        """By the text between their braces."""
        insides = [
            m[2] for argument in self.arguments[1:] for m in BRACES.finditer(argument) if m[2]
        ]
        found = {}
        for inside in insides:
            # Beside `{a}`, `{a:.3f}` belongs to an inline script, as in Python's f-strings.
            if inside not in names and inside.rpartition(":")[0] in insides:
                continue
            if each := placeholder(inside, names, "the command"):
                found[inside] = each
            elif inside.isidentifier():
                nearest = difflib.get_close_matches(inside, names, 1, 0)[0]
                raise ValueError(
                    f"The command has {{{inside}}}, which is no parameter of the simulator. Did "
                    f"you mean {{{nearest}}}? Write {{{{{inside}}}}} for literal braces."
                )
        return found

    def _program(self) -> str:
        program = self.arguments[0]
        if os.sep in program or shutil.which(program) is None:
            program = self._located(program)
        return program.replace("{directory}", str(self.directory))

    def _copy_named(self, argument: str, folder: Path) -> str | None:
        """The argument with a template's name, alone or after `=`, replaced by that of its copy."""
        key, equals, value = argument.partition("=")
        for prefix, path in [("", argument), (key + equals, value)]:
            if template := self.template_named(path):
                return prefix + str(folder / template.name)
        return None

    def template_named(self, path: str) -> Template | None:
        path = path.replace("{directory}", str(self.directory))
        return next((t for t in self.templates if t.is_named_by(path, self.directory)), None)

    def _located(self, argument: str) -> str:
        path = self.directory / argument
        found = os.path.isfile(path) or (os.sep in argument and os.path.isdir(path))
        # The output, and a subfolder that holds a template, are the run's own.
        subfolders = [folder for each in self.templates for folder in each.name.parents[:-1]]
        outputs = self.output if isinstance(self.output, tuple) else (self.output,)
        is_runs_own = argument in outputs or PurePath(argument) in subfolders
        return str(path) if found and not is_runs_own else argument
