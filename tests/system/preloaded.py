"""What each `Forked` process inherits. Nothing here may start a thread, or read a plant file or a store."""

import gc
from importlib import import_module

from numba.core.registry import cpu_target

from twin.config.units import check_unit

for module in (
    "tests.system.forked",
    "twin.live.daemon",
    "twin_adapters.cli.plant",
    "twin_adapters.influxdb.sink",
    "twin_adapters.mqtt.source",
    "twin_adapters.opcua.client.source",
    "twin_adapters.opcua.server.server",
    "twin_adapters.web.server",
):
    import_module(module)
check_unit("K")  # builds pint's registry
cpu_target.target_context.refresh()
gc.freeze()
gc.set_threshold(20_000)
