"""The asset types."""

from twin.assets.contract import AssetConfig
from twin.assets.magnetic_bearing.config import MagneticBearingConfig
from twin.assets.steam_rotor.config import SteamRotorConfig
from twin.assets.thermal_network.config import ThermalNetworkConfig

ASSET_TYPES: dict[str, type[AssetConfig]] = {
    "magnetic_bearing": MagneticBearingConfig,
    "steam_rotor": SteamRotorConfig,
    "thermal_network": ThermalNetworkConfig,
}
