"""The ages at which a part needs a repair, needs an exchange, and fails, given that it has come so far."""

import math
from dataclasses import dataclass

import numpy as np

from twin_models.arrays import Floats
from twin_models.sampling import Triangular, Weibull


@dataclass(frozen=True)
class Stages:
    """One share places a part in both distributions: what needs a repair early also needs an exchange early."""

    repair: Triangular | None
    exchange: Triangular | None
    fails_after: float = math.inf
    """From the last stage on."""


def ages_due(life: Weibull | Stages, shares: Floats, age: Floats, is_seen: bool) -> tuple[Floats, Floats, Floats]:
    """Of a repair, an exchange and a failure; infinite for what never comes.

    If its damage would be seen, a part of this age is taken to be sound. Otherwise it just has not failed.
    """
    never = np.full_like(shares, np.inf)
    if isinstance(life, Weibull):
        # The cumulative hazard that is left is exponential. In logarithms, since a steep curve would overflow.
        with np.errstate(divide="ignore"):
            used = life.shape * np.log(np.maximum(age - life.location, 0) / life.scale)
        failure = life.location + life.scale * np.exp(np.logaddexp(used, np.log(-np.log1p(-shares))) / life.shape)
        return never, failure, failure

    stages = [stage for stage in (life.repair, life.exchange) if stage]
    if age.any():
        passed = [_share_below(stage, age) for stage in stages if is_seen]
        passed.append(_share_below(stages[-1], age - life.fails_after))
        # A stage that every part of this age has passed says nothing; the next one does.
        ruled_out = np.select([share < 1 for share in passed], passed, 0.0)
        shares = ruled_out + shares * (1 - ruled_out)
    repair, exchange = (stage.quantile(shares) if stage else never for stage in (life.repair, life.exchange))
    return repair, exchange, (exchange if life.exchange else repair) + life.fails_after


def _share_below(stage: Triangular, age: Floats) -> Floats:
    low, mode, high = stage.low, stage.mode, stage.high
    with np.errstate(divide="ignore", invalid="ignore"):
        rising = (age - low) ** 2 / ((high - low) * (mode - low))
        falling = 1 - (high - age) ** 2 / ((high - low) * (high - mode))
    return np.select([age >= high, age <= low, age <= mode], [1.0, 0.0, rising], falling)


def inspections_that_miss(shares: Floats, detection: float) -> Floats:
    """Before the first that finds the damage. Each finds it with the same chance, so the count is geometric."""
    if detection in (0, 1):
        return np.full_like(shares, 0 if detection else np.inf)
    return np.floor(np.log(shares) / math.log1p(-detection))
