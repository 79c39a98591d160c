"""Trials and outcomes as the records of a store."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from bayesabc._arrays import Array
from bayesabc.data.packing import MOST_LISTED, pack, unpack
from bayesabc.data.values import valid_text
from bayesabc.problem.record import Simulation
from bayesabc.problem.versions import SimulatorVersion


def trial_record(trial: Simulation, names: Sequence[str]) -> dict[str, Any]:
    return {
        "params": dict(zip(names, trial.values.tolist(), strict=True)),
        "point": trial.point.tolist(),
        "seed": trial.seed,
        "batch": trial.batch,
        "origin": trial.origin,
    }


def trial_from(id: int, record: dict[str, Any], names: Sequence[str]) -> Simulation:
    values = np.array([record["params"][name] for name in names])
    point = np.array(record["point"])
    return Simulation(id, values, point, record["seed"], record["batch"], record["origin"])


def outcome_record(run: Simulation) -> dict[str, Any]:
    return {
        "status": run.status,
        "discrepancy": _number(run.discrepancy),
        "summaries": _summaries_record(run.summaries),
        "seconds": _number(run.seconds),
        "error": run.error,
        "simulator": None if run.simulator is None else asdict(run.simulator),
        "pairing": run.pairing,
    }


def has_output(record: dict[str, Any]) -> bool:
    """Whether an outcome must have a row of `outputs`. One of format 1 names no simulator."""
    return "simulator" in record and record["summaries"] is not None


def outcome_from(
    trial: Simulation, record: dict[str, Any], output: str | None, first_simulator: Any
) -> Simulation:
    """`first_simulator` is credited with an outcome of format 1, which names none."""
    presumed = None if trial.origin == "added" else first_simulator
    simulator = record.get("simulator", presumed)
    return replace(
        trial,
        discrepancy=float(record["discrepancy"]),
        summaries=_summaries_from(record["summaries"]),
        seconds=float(record["seconds"]),
        error=None if record["error"] is None else valid_text(record["error"]),
        timed_out=record["status"] == "timeout",
        output=output,
        simulator=None if simulator is None else SimulatorVersion(**simulator),
        pairing=record.get("pairing"),
    )


def _number(value: float) -> float | str:
    """JSON has no NaN or infinity, so those are written as text."""
    return float(value) if np.isfinite(value) else str(value)


def _summaries_record(summaries: Array | None) -> Any:
    if summaries is None or len(summaries) > MOST_LISTED:
        return pack(summaries)
    return [_number(value) for value in summaries]


def _summaries_from(record: Any) -> Array | None:
    summaries: Array | None = (
        np.array([float(value) for value in record]) if isinstance(record, list) else unpack(record)
    )
    return summaries
