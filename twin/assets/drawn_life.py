"""From an ageing asset's config to its account."""

from collections.abc import Sequence

from twin.assets.account import Account
from twin.assets.ageing_config import AgeingConfig
from twin.assets.contract import AssetContext
from twin.assets.cracks import DrawnCrack
from twin.assets.life import Damage, Life
from twin_models.arrays import stacked
from twin_models.cracks.population import lognormal_initiation
from twin_models.failure import Envelope


class DrawnLife:
    """It draws its numbers at once, and is opened when the ensemble's size is settled."""

    def __init__(self, config: AgeingConfig, context: AssetContext) -> None:
        self._config, self._context, material = config, context, context.material
        own, (fatigue, _) = context.drawer(config), config.curves(material)
        places = {name: own.within("locations", name) if name else own for name in config.places()}
        self._initial = [[draw(f"initial_{kind}_damage") for draw in places.values()] for kind in ("fatigue", "creep")]
        initiation = lognormal_initiation(fatigue.log10_life_sd) if fatigue and fatigue.log10_life_sd else None
        law = material.crack_growth
        self._cracks = {
            name: DrawnCrack.of(places[name].within("crack"), law, initiation) for name in config.cracks() if law
        }
        self.crack_exponent = law.exponent if law and self._cracks else 0.0

    def open(self, estimated: Sequence[bool]) -> Account:
        """`estimated` runs over locations."""
        config, context, knee = self._config, self._context, self._context.material.interaction
        has_probability = config.has_probability(context.material)
        fatigue_sd, creep_sd = (
            c.log10_life_sd if c and has_probability else None for c in config.curves(context.material)
        )
        envelope = Envelope(knee.fatigue, knee.creep) if knee else Envelope()
        life = Life(list(config.places()), list(estimated), envelope, fatigue_sd, creep_sd, context.horizon_hours)
        initial = Damage(*(stacked(context.scatter.size, *own) for own in self._initial))
        return Account(life, initial, self._cracks, plan=config.planned_duty)
