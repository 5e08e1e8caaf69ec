"""The asset types."""

from twin.assets.contract import AssetConfig
from twin.assets.steam_rotor.config import SteamRotorConfig

ASSET_TYPES: dict[str, type[AssetConfig]] = {
    "steam_rotor": SteamRotorConfig,
}
