"""Direct sampling, block by block. The blocks and their order are fixed, so the workers change no digit."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from twin.studies.findings import Findings
from twin.studies.models import Runs, Serial, Workers
from twin.studies.study import Study
from twin_models.arrays import Floats
from twin_models.studies.design import Values
from twin_models.studies.statistics import Moments, counted

BLOCK = 65_536
_PERCENTILES = {"p05": 5, "p50": 50, "p95": 95}


class _Tally(NamedTuple):
    moments: dict[str, Moments]
    hits: Counter[str]
    unknown: Counter[str]
    """By event, the runs in which it could not be judged."""
    failed: int
    failures: Counter[str]
    kept: Values


def blocks_of(study: Study) -> Iterator[tuple[int, int]]:
    """The first run of each, and their count."""
    total = study.config.sample_count
    return ((first, min(BLOCK, total - first)) for first in range(0, total, BLOCK))


def drawn_in(study: Study, first: int, count: int) -> Values:
    return study.design.block(first // BLOCK, count) if study.design.distributions else {}


def failed_among(study: Study, runs: Runs, margins: list[Floats]) -> int:
    columns = [*(runs.outputs[name] for name in study.outputs), *margins]
    return int(np.logical_or.reduce([np.isnan(column) for column in columns]).sum())


def _tally(study: Study, block: tuple[int, int, int], workers: Workers | None = None) -> _Tally:
    first, count, keep = block
    runs = study.evaluate(drawn_in(study, first, count), count, first, workers or Serial())
    with np.errstate(all="ignore"):
        margins = {
            name: np.broadcast_to(event.margin(runs.outputs), count) for name, event in study.config.events.items()
        }
    return _Tally(
        {name: Moments.of(runs.outputs[name]) for name in study.outputs},
        Counter({name: int((margin <= 0).sum()) for name, margin in margins.items()}),
        Counter({name: int(np.isnan(margin).sum()) for name, margin in margins.items()}),
        failed_among(study, runs, list(margins.values())),
        runs.failures,
        {name: np.array(values[: keep - first]) for name, values in runs.outputs.items()} if first < keep else {},
    )


def monte_carlo(study: Study, workers: Workers, keep: int) -> Findings:
    total, blocks = study.config.sample_count, ((*block, keep) for block in blocks_of(study))
    # Formulas are so cheap that the workers draw their own samples. A model's runs are shared out one batch at a time.
    tallies = (_tally(study, b, workers) for b in blocks) if study.model else workers.map(_tally, study, blocks)
    findings = Findings(
        inputs=list(study.design.distributions), outputs=study.outputs, events=list(study.config.events)
    )
    moments, hits, unknown, kept = dict.fromkeys(study.outputs, Moments()), Counter[str](), Counter[str](), []
    for tally in tallies:
        moments = {name: own.merged(tally.moments[name]) for name, own in moments.items()}
        hits, unknown = hits + tally.hits, unknown + tally.unknown
        findings.count(Findings(failed_runs=tally.failed, failures=tally.failures))
        kept += [tally.kept] if tally.kept else []
    findings.runs, findings.kept = total, {name: np.concatenate([k[name] for k in kept]) for name in (kept or [{}])[0]}
    for name in study.config.events:
        findings.add_estimate(name, counted(hits[name], unknown[name], total))
        findings.add(name, {"hits": hits[name]})
    for name, own in moments.items():
        mean = own.mean if own.size else np.nan
        findings.add(name, {"mean": mean, "sd": own.sd, "min": own.least, "max": own.greatest})
        if kept:
            known = findings.kept[name][~np.isnan(findings.kept[name])]
            shares = np.percentile(known, list(_PERCENTILES.values())) if len(known) else [np.nan] * len(_PERCENTILES)
            findings.add(name, dict(zip(_PERCENTILES, shares, strict=True)))
    return findings
