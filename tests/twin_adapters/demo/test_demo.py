import tomllib
from importlib import resources

import pytest
from asyncua import Client, ua

from tests.plants import T0, replay
from twin_adapters.demo import unit
from twin_adapters.demo.server import serve_unit


def test_a_week_of_the_unit_has_a_cold_start_and_a_hot_restart():
    plant = tomllib.loads((resources.files("twin") / "examples" / "demo.toml").read_text())
    minutes = [unit.values_at(minute) for minute in range(7 * 1440 + 160)]
    results = replay(plant | {"ensemble": {"members": 10}}, {name: [m[name] for m in minutes] for name in unit.SIGNALS})
    assert [start["class"] for start in results["starts"]] == ["cold", "hot", "cold"]
    assert results["starts"][0]["damage"] > results["starts"][1]["damage"] > 0
    assert results["pump_axial.amplifier_z.temperature.max"] > 85, "the cabinet's cooling has failed"
    assert results["signals.steam.spikes"] == results["rotor.unobserved_hours"] == 0


@pytest.mark.parametrize("user", [None, "admin"])
async def test_no_client_can_change_the_unit(user):
    async with serve_unit(T0) as simulated:
        client = Client(simulated.url)
        if user:
            client.set_user(user)
            client.set_password("any")
        with pytest.raises(ua.UaError):
            async with client:
                await client.get_node("ns=2;s=speed").write_value(1.0)
        async with Client(simulated.url) as reader:
            assert await reader.get_node("ns=2;s=speed").read_value() == 0
