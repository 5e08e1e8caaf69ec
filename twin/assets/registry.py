"""The asset types."""

from twin.assets.component.config import ComponentConfig
from twin.assets.contract import AssetConfig
from twin.assets.disk.config import DiskConfig
from twin.assets.engine.config import EngineConfig
from twin.assets.magnetic_bearing.config import MagneticBearingConfig
from twin.assets.steam_rotor.config import SteamRotorConfig
from twin.assets.thermal_network.config import ThermalNetworkConfig
from twin.assets.turbine_blade.config import TurbineBladeConfig

ASSET_TYPES: dict[str, type[AssetConfig]] = {
    "component": ComponentConfig,
    "disk": DiskConfig,
    "engine": EngineConfig,
    "magnetic_bearing": MagneticBearingConfig,
    "steam_rotor": SteamRotorConfig,
    "thermal_network": ThermalNetworkConfig,
    "turbine_blade": TurbineBladeConfig,
}
