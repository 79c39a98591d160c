"""The package's messages name Python calls. Here they become commands and keys."""

import json
import re
from typing import Any

_FOR_THE_COMMAND_LINE = {
    r"`result\.with_threshold\(([^`]*)\)`": r"`bayesabc summary STUDY --threshold \1`",
    r'`result\.with_surrogate\("(\w+)"\)`': r"`bayesabc summary STUDY --surrogate \1`",
    r"`result\.simulations\.error`": "the errors with `bayesabc status STUDY`",
    r", or raise `nodes` in `result\.uncertainty\(\)`": "",
    r"by giving `simulate` to `predict`": "with `bayesabc predict STUDY --simulate -n 50`",
    r"a `store` of its own": "a `--store` of its own",
    r"`(outputs|parameters)`": "`--show`",
    r"`labels`": "`--label`",
    r"`retry`": "`bayesabc retry`",
    r"`Study\.add`": "`bayesabc import`",
    r"use `ask` and `tell`": "use `bayesabc ask` and `bayesabc tell`",
    r"Pass it again: bayesabc\.load\(.*\)\.": "Give the study file rather than its store.",
    r"`simulate` (returned|failed)": r"The simulator \1",
    r"`simulate`": "the simulator",
    r"`prior\['([^`]*)'\]`": r"`prior.\1`",
    r'`(reuse|surrogate)="([^`]*)"`': r'`\1 = "\2"`',
    r"`interpolate=True`": "`interpolate = true`",
    r"pass workers=1": "set `workers = 1`",
    r"`result\.predict`": "`bayesabc predict`",
    r"draw from `rng` instead": "use the run's own instead: {seed} in a command, `rng` in Python",
    r"repeat the call": "repeat the command",
    r"`params` (\{.*\}) lie": r"The parameters \1 lie",
    r"\{'rate': \(0, 1\)\}": "`rate = [0, 1]`",
    r"`noise=bayesabc\.noise\.Normal\(([\d.]+)\)`": (
        r'`noise = { distribution = "normal", sd = \1 }`'
    ),
    r"Write, say, Normal\([\d.]+\)": "Keep one",
    r"stats\.randint\((\d+), (\d+)\)": r'{ distribution = "randint", low = \1, high = \2 }',
    r"stats\.randint(\(low, high\))?": "randint",
    r"stats\.halfnorm\(0, (\d+)\)": r'{ distribution = "halfnorm", scale = \1 }',
    r"stats\.norm\(0, (\d+)\)": r'{ distribution = "norm", scale = \1 }',
}


def reworded(text: str) -> str:
    for python, command_line in _FOR_THE_COMMAND_LINE.items():
        text = re.sub(python, command_line, text)
    return re.sub(r"`layout=(\{.*?\})`", _layout_as_toml, text)


def _layout_as_toml(line: re.Match[str]) -> str:
    try:
        return f"`layout = {_as_toml(json.loads(line[1]))}`"
    except ValueError:  # a name of the user's that holds the closing marks
        return line[0]


def _as_toml(value: Any) -> str:
    if not isinstance(value, dict):
        return json.dumps(value, ensure_ascii=False)
    keys = [key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _as_toml(key) for key in value]
    pairs = (f"{key} = {_as_toml(part)}" for key, part in zip(keys, value.values(), strict=True))
    return f"{{ {', '.join(pairs)} }}"
