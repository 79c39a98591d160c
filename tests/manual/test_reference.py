"""Every public name, method and argument has a docstring's words, and a place in the reference."""

import dataclasses
import inspect
import re
from pathlib import Path

import pytest

import bayesabc
from bayesabc._signatures import with_arguments

REFERENCE = (Path(__file__).parents[2] / "docs/reference.md").read_text("utf-8")
# Each name that the page draws in, with its options.
DIRECTIVES = dict(re.findall(r"(?m)^::: (\S+)\n((?: .*\n)*)", REFERENCE))
MADE_BY_THE_PACKAGE = {"Emulator", "Result", "Scenarios", "Prediction", "Uncertainty"}
PRIVATE_WORDS = (
    r"(?i)\b(GP|design|aim(s|ed)?|MAD|EIV|EIMAD|emulat(ed|es|ing|ion)|marginal|hyperparameters?)\b"
)


def members(path, thing):
    if inspect.ismodule(thing):
        return thing.__all__
    if inspect.isclass(thing) and not path.startswith("bayesabc.noise."):  # which are only made
        kinds = (property, type(members))
        return [n for n, member in vars(thing).items() if n[0] != "_" and isinstance(member, kinds)]
    return []


def public(path, thing):
    yield path, thing
    for name in members(path, thing):
        yield from public(f"{path}.{name}", getattr(thing, name))


PUBLIC = dict(public("bayesabc", bayesabc))


def text_of(thing):
    parts = [thing, vars(thing).get("__init__")] if inspect.isclass(thing) else [thing]
    return "\n\n".join(inspect.cleandoc(part.__doc__) for part in parts if part and part.__doc__)


def names_to_explain(thing):
    """Its arguments, and a class's attributes."""
    if inspect.isfunction(thing):
        return set(inspect.signature(thing).parameters) - {"self"}
    if not inspect.isclass(thing) or issubclass(thing, Exception):
        return set()
    if dataclasses.is_dataclass(thing):
        return {field.name for field in dataclasses.fields(thing) if field.name[0] != "_"}
    attributes = set(re.findall(r"self\.([a-z]\w*)", inspect.getsource(thing.__init__)))
    is_made = thing.__name__ in MADE_BY_THE_PACKAGE
    return attributes if is_made else attributes | names_to_explain(thing.__init__)


def names_explained(text):
    sections = re.findall(r"(?m)^(?:Args|Attributes):\n((?: .*\n?)+)", text)
    return set(re.findall(r"(?m)^ {4}\**(\w+): \S", "\n".join(sections)))


@pytest.mark.parametrize("path", PUBLIC)
def test_a_public_name_is_documented_with_exactly_its_arguments_and_attributes(path):
    text = text_of(PUBLIC[path])
    # A dataclass without a docstring is given its signature as one.
    assert text.partition("\n")[0].endswith(".")
    assert names_explained(text) == names_to_explain(PUBLIC[path])


def test_public_docstrings_use_no_private_words():
    code_and_links = r"`[^`]*`|\]\([^)]*\)|(?m:^ {4}\w+:)"
    prose = {path: re.sub(code_and_links, "", text_of(thing)) for path, thing in PUBLIC.items()}
    assert [path for path, text in prose.items() if re.search(PRIVATE_WORDS, text)] == []


def test_the_reference_shows_every_public_name():
    def is_shown(path):
        owner = path.rpartition(".")[0]
        shows_members = not re.search(r"\bmembers:", DIRECTIVES.get(owner, ""))
        return path in DIRECTIVES or (bool(owner) and shows_members and is_shown(owner))

    assert [path for path in PUBLIC if not is_shown(path)] == ["bayesabc"]
    assert set(DIRECTIVES) <= set(PUBLIC)


def test_shared_arguments_follow_the_signature_and_yield_to_a_functions_own():
    @with_arguments("Shared.\n\nArgs:\n    c: Unused.\n    b: Theirs.\n    a: Two\n        lines.")
    def function(a, b):
        """Does it.

        Args:
            b: Its own.

        Returns:
            Nothing.
        """

    arguments = "Args:\n    a: Two\n        lines.\n    b: Its own."
    assert function.__doc__ == f"Does it.\n\n{arguments}\n\nReturns:\n    Nothing."
