"""What a plant's figures rest on. It is stored with each config, so that a report needs only the store."""

import tomllib
from importlib import metadata
from typing import Any

from twin.config.loading import PlantFile
from twin.config.material import with_inherited


def basis_of(file: PlantFile) -> dict[str, Any]:
    plant, written = file.plant, tomllib.loads(file.text)
    assets = {}
    for name, asset in plant.assets.items():
        material, own = plant.material_of(name), written.get("materials", {}).get(asset.material)
        assets[name] = {
            "type": asset.type,
            "assumptions": asset.assumptions(material),
            "estimates": asset.estimates(material),
            "lacks": asset.lacks(material),
            "settings": written["assets"][name],
            "material": with_inherited(own or {"based_on": asset.material}) if asset.material else {},
        }
    return {
        "version": metadata.version("turbotwin"),
        "horizon": plant.horizon,
        "members": plant.ensemble.members,
        "assets": assets,
        "trees": list(plant.trees),
    }
