"""A Griffe extension that gives the reference what `help` shows.

Griffe reads the source, so it misses the arguments that `bayesabc._signatures` adds at run time,
and knows a default only by the name of its constant.
"""

import inspect

import griffe

# The usual title, "Parameters", means something else to a reader with a model.
SECTION, TITLED_SECTION = "\nArgs:\n", "\nArgs: Arguments:\n"


class AssembledDocstrings(griffe.Extension):
    def on_function(self, *, func: griffe.Function, **_: object) -> None:
        # Annotations use the package's own names for types. The docstrings say the same in words.
        for parameter in func.parameters:
            parameter.annotation = None
        if func.docstring is None:
            return
        decorators = [decorator.callable_path for decorator in func.decorators]
        is_assembled = any(path.startswith("bayesabc._signatures.") for path in decorators)
        if is_assembled or SECTION in func.docstring.value:
            function = griffe.dynamic_import(func.path)
            func.docstring.value = inspect.getdoc(function).replace(SECTION, TITLED_SECTION)
            parameters = inspect.signature(function).parameters.values()
            func.parameters = griffe.Parameters(*map(_described, parameters))

    def on_attribute(self, *, attr: griffe.Attribute, **_: object) -> None:
        attr.annotation = None

    def on_class(self, *, cls: griffe.Class, **_: object) -> None:
        if cls.docstring is not None:
            cls.docstring.value = cls.docstring.value.replace(SECTION, TITLED_SECTION)


def _described(parameter: inspect.Parameter) -> griffe.Parameter:
    kind = griffe.ParameterKind[parameter.kind.name.lower()]
    default = None if parameter.default is parameter.empty else repr(parameter.default)
    return griffe.Parameter(parameter.name, kind=kind, default=default)
