"""A disk as an asset: σ = σ_nominal · Π k_i · (n / n_rated)² (Arkhipov and others, 2019)."""

import math
from collections.abc import Iterator

import numpy as np

from twin.assets.contract import AssetContext
from twin.assets.disk.config import DiskConfig
from twin.assets.quasi_static import Inputs, QuasiStaticAsset
from twin.assets.report import Named
from twin.config.dimension import DimensionConfig
from twin.config.scatter import Uncertain
from twin_models.arrays import Floats
from twin_models.spots import Loads


class Disk(QuasiStaticAsset):
    def __init__(self, config: DiskConfig, context: AssetContext) -> None:
        super().__init__(config, context, config.rated_speed, config.gaps.start_after)
        draw, curve = context.drawer(config), context.material.stress_life
        assert curve is not None

        def factor(name: str, dimension: DimensionConfig) -> Floats:
            if name in config.measured or dimension.dist == "worst_case":
                return dimension.influence.factor(np.array(config.measured.get(name, dimension.influence.worst)))
            size = Uncertain(dimension.influence.nominal, dimension.distribution())
            return dimension.influence.factor(np.asarray(context.scatter(size, *draw.key, "dimensions", name)))

        stresses = [
            draw("locations", location, "stress") * math.prod(factor(*own) for own in place.dimensions.items())
            for location, place in config.locations.items()
        ]
        self._begin(curve.median, None, stresses)

    def _loads_at(self, inputs: Inputs, seconds: float | None) -> Loads:
        stress = self._rated * inputs["speed"][:, None] ** 2
        return Loads(stress, np.zeros(1), stress)

    def _named(self, loads: Loads) -> Iterator[Named]:
        for location, stress in zip(self._locations, loads.stress, strict=True):
            yield Named(location, "stress", "MPa", stress, self._estimated)
