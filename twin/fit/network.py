"""Calibrates the thermal network of an asset from a record."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.assets.thermal_network.base import NetworkAssetConfig
from twin.config.loading import PlantFile
from twin.errors import InputError, suggest
from twin.fit.free_run import FreeRun
from twin.fit.least_squares import Problem, Solution
from twin.fit.parameters import Parameter
from twin.signals.block import Block
from twin_models.arrays import Floats

MOST_PARAMETERS = 40
MOST_TEMPERATURES = 20_000_000
_ROWS_PER_PARAMETER = 10
_REACH = math.log(1000)
_NUDGE = 1e-4
_ROUNDING = 5e-4  # of four digits
_WIDEST_SD = 0.35  # of a logarithm: two of them are a factor of two
_FAINTEST_SLOPE = 1e-6  # kelvins; below it is rounding
_VAGUE_KELVIN = 10.0
_POOR_SHARE = 0.25
_POOR_KELVIN = 1.0


class Estimate(NamedTuple):
    parameter: Parameter
    value: float
    uncertainty: float | None
    """One standard deviation, as a share. None if the record does not determine the value."""
    scatter: float
    """For the ensemble, as a share."""


class Errors(NamedTuple):
    rms: float
    greatest: float


class NodeFit(NamedTuple):
    """In kelvins."""

    fitted: Errors | None
    left_out: Errors | None
    spread: float
    """The standard deviation that the estimates' scatter gives its temperature."""


@dataclass(frozen=True)
class NetworkFit:
    estimates: list[Estimate]
    unfelt: list[Parameter]
    """No reading depends on them, so they stay as they are."""
    nodes: dict[str, NodeFit]
    fitted_rows: int
    notes: list[str]


def network_asset(file: PlantFile, name: str | None) -> tuple[str, NetworkAssetConfig]:
    """The one of that name, or else the only one."""
    networks = {key: asset for key, asset in file.plant.assets.items() if isinstance(asset, NetworkAssetConfig)}
    if not networks:
        raise file.error(["assets"], "none has a network to fit; add a thermal_network or a magnetic_bearing")
    if name is None and len(networks) > 1:
        raise InputError(f"{file.path} has several networks; give --asset with one of {', '.join(networks)}")
    if (name := name or next(iter(networks))) not in networks:
        raise InputError(f"--asset: {file.path} has no network '{name}'; {suggest(name, networks)}")
    if not networks[name].measured():
        mend = "name a signal in `measured` of a node, or in `inputs.temperatures` of a bearing"
        raise file.error(["assets", name], f"it has no measured temperature to fit to; {mend}")
    return name, networks[name]


def fit_network(
    file: PlantFile, name: str, parameters: Sequence[Parameter], record: Block, train_rows: int | None
) -> NetworkFit:
    _, config = network_asset(file, name)
    rows = len(record.times) if train_rows is None else train_rows
    if rows > len(record.times):
        raise InputError(f"--train-rows: the record has {len(record.times):,} rows of {config.step:g} s; give fewer")
    run = FreeRun(config, file.plant.rules_of(name), [p.key for p in parameters], record, rows)
    _check_size(run, len(parameters))
    problem = _problem(run, parameters)
    solution = problem.solve()

    sd = np.maximum(np.sqrt(np.diag(solution.covariance)), _ROUNDING)
    is_felt = np.abs(problem.slopes(solution.logs)).max(axis=(0, 1)) > _FAINTEST_SLOPE
    is_inside = np.minimum(solution.logs - problem.low, problem.high - solution.logs) > 0.01
    is_determined = (sd <= _WIDEST_SD) & is_inside
    if not is_determined.any():
        raise InputError(
            f"the record determines no parameter of '{name}'; give one in which the load changes and the measured"
            " temperatures follow, and hold a known loss, such as the copper resistance, to fix the scale"
        )
    # Rounded as they are written, so that the errors are those of the written file.
    values = np.array([float(f"{value:.4g}") for value in np.exp(solution.logs)])
    errors = run.temperatures(values[:, None], len(record.times))[:, run.sensors, 0] - run.readings
    slowest = run.model(values[:, None]).slowest_seconds
    errors[run.follows_gap(3 * slowest)] = np.nan
    scores = {at: (_score(e[:rows]), _score(e[rows:])) for at, e in zip(run.sensors, errors.T, strict=True)}

    misses = np.zeros(len(run.nodes))
    misses[run.sensors] = np.sqrt(np.nanmean(errors[:rows] ** 2, axis=0))
    scatter, spreads, doubts = _scatter(run, parameters, solution, is_felt, misses)
    estimates = [
        Estimate(parameter, float(values[at]), float(sd[at]) if is_determined[at] else None, float(scatter[at]))
        for at, parameter in enumerate(parameters)
        if is_felt[at]
    ]
    nodes = {node: NodeFit(*scores.get(at, (None, None)), float(spreads[at])) for at, node in enumerate(run.nodes)}
    unfelt = [parameter for at, parameter in enumerate(parameters) if not is_felt[at]]
    return NetworkFit(estimates, unfelt, nodes, rows, _notes(run, solution, misses, doubts))


def _check_size(run: FreeRun, parameters: int) -> None:
    if parameters > MOST_PARAMETERS:
        raise InputError(f"{parameters} parameters are free, and a fit takes {MOST_PARAMETERS}; --hold some")
    most_rows = MOST_TEMPERATURES // (len(run.nodes) * (max(2 * parameters, len(run.nodes)) + 1))
    if run.fitted_rows > most_rows:
        raise InputError(
            f"this network can be fitted to {most_rows:,} rows, not {run.fitted_rows:,};"
            " give fewer with --train-rows, or a longer step in the plant file"
        )
    counts = (~np.isnan(run.readings[: run.fitted_rows])).sum(axis=0)
    if counts.min() < (least := _ROWS_PER_PARAMETER * parameters):
        raise InputError(
            f"{run.nodes[run.sensors[counts.argmin()]]} has a reading and all inputs in {counts.min():,} of the rows"
            f" to fit, and {parameters} parameters need {least}; give a longer record or more --train-rows,"
            " --hold some parameters, or remove that sensor"
        )


def _problem(run: FreeRun, parameters: Sequence[Parameter]) -> Problem:
    readings = run.readings[: run.fitted_rows]

    def errors(logs: Floats) -> Floats:
        return np.nan_to_num(run.temperatures(np.exp(logs)[:, None], run.fitted_rows)[:, run.sensors, 0] - readings)

    def slopes(logs: Floats) -> Floats:
        return np.where(np.isnan(readings)[..., None], 0.0, _slopes(run, logs)[:, run.sensors])

    guess, (low, high) = np.log([p.guess for p in parameters]), _log_bounds(parameters)
    return Problem(errors, slopes, guess, np.maximum(guess - _REACH, low), np.minimum(guess + _REACH, high))


def _log_bounds(parameters: Sequence[Parameter]) -> Floats:
    return np.log([(max(p.bounds.low, 1e-300), p.bounds.high) for p in parameters]).T


def _slopes(run: FreeRun, logs: Floats) -> Floats:
    """Central differences from one ensemble, by fitted row, node and parameter."""
    count = len(logs)
    nudges = _NUDGE * np.c_[np.zeros(count), np.eye(count), -np.eye(count)]
    temperatures = run.temperatures(np.exp(logs[:, None] + nudges), run.fitted_rows)
    return (temperatures[..., 1 : count + 1] - temperatures[..., count + 1 :]) / (2 * _NUDGE)


def _score(errors: Floats) -> Errors | None:
    known = errors[~np.isnan(errors)]
    return Errors(math.sqrt((known**2).mean()), float(np.abs(known).max())) if len(known) else None


def _scatter(
    run: FreeRun, parameters: Sequence[Parameter], solution: Solution, is_felt: NDArray[np.bool_], misses: Floats
) -> tuple[Floats, Floats, Floats]:
    """Each parameter's scatter; and for each node the spread that it gives, and the fit's doubt of that node.

    The errors of fitted parameters largely cancel in the temperatures, but an ensemble draws each alone. So all
    are narrowed by one factor, for as long as the spread at every node covers its doubt and the fit's miss there.
    """
    slopes = _slopes(run, solution.logs) * is_felt
    slopes = slopes[~np.isnan(slopes).any(axis=(1, 2))].swapaxes(0, 1)
    products = slopes.swapaxes(1, 2) @ slopes / slopes.shape[1]
    doubts = np.sqrt(np.abs((products * solution.covariance).sum(axis=(1, 2))))
    room = np.abs(_log_bounds(parameters) - solution.logs).min(axis=0) / 6  # no member may be impossible
    widest = np.minimum(np.sqrt(np.diag(solution.covariance)), np.minimum(room, _WIDEST_SD))
    spreads = np.sqrt(np.diagonal(products, axis1=1, axis2=2) @ widest**2)
    factor = min((np.hypot(doubts, misses) / np.maximum(spreads, _FAINTEST_SLOPE)).max(), 1.0)
    return factor * widest, factor * spreads, doubts


def _notes(run: FreeRun, solution: Solution, misses: Floats, doubts: Floats) -> list[str]:
    notes = [] if solution.has_converged else ["warning: the fit has not settled; fit the written file once more"]
    swings = np.nanstd(run.readings[: run.fitted_rows], axis=0)
    is_poor = misses[run.sensors] > np.maximum(_POOR_SHARE * swings, _POOR_KELVIN)
    if poor := [run.nodes[at] for at in np.compress(is_poor, run.sensors)]:
        notes.append(f"warning: the network follows {', '.join(poor)} poorly; look for a missing node, link or loss")
    if vague := [node for node, doubt in zip(run.nodes, doubts, strict=True) if doubt > _VAGUE_KELVIN]:
        notes.append(
            f"warning: the record does not determine the temperature of {', '.join(vague)};"
            " measure it, or --hold its keys at values that you know"
        )
    if not run.starts_cold:
        notes.append("the record does not start cold, so its first temperatures were fitted too")
    if gaps := sum(stretch.start < run.fitted_rows for stretch in run.stretches[1:]):
        notes.append(f"the temperatures after each gap in the inputs were fitted too ({gaps:,} in all)")
    return notes
