"""Against a second make of server. It runs in this process, so it can be made to misbehave."""

import pytest
import pytest_asyncio
from asyncua import Client, Server, ua
from asyncua.client.ua_client import UaClient

from tests.servers.opcua import NAMESPACE, make_certificate
from tests.servers.process import free_port
from tests.twin_adapters.opcua.sources import at, build, journal, live, ramp, refusal, unfilled, values
from tests.twin_adapters.recording_intake import eventually
from twin.times import to_datetime
from twin_adapters.opcua.client import history
from twin_adapters.opcua.config import OpcUaSourceConfig

pytestmark = pytest.mark.asyncio(loop_scope="module")


class Plant:
    def __init__(self, server):
        self.server = server
        self.url = server.endpoint.geturl()
        self.nodes = {}

    async def push(self, samples):
        for name, time, value in samples:
            storage = self.server.iserver.history_manager.storage
            if name not in self.nodes:
                self.nodes[name] = await self.server.nodes.objects.add_variable(f"ns=2;s={name}", name, 0.0)
                await storage.new_historized_node(self.nodes[name].nodeid, period=None)
            data = ua.DataValue(ua.Variant(value), SourceTimestamp=to_datetime(time))
            await self.server.write_attribute_value(self.nodes[name].nodeid, data)
            await storage.save_node_value(self.nodes[name].nodeid, data)


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def plant(tmp_path_factory):
    server = Server()
    await server.init()
    server.set_endpoint(f"opc.tcp://127.0.0.1:{free_port()}")
    server.set_security_policy([ua.SecurityPolicyType.NoSecurity, ua.SecurityPolicyType.Basic256Sha256_Sign])
    certificate, key = make_certificate(tmp_path_factory.mktemp("server"), "server", days=-1)
    await server.load_certificate(certificate)
    await server.load_private_key(key, format="pem")
    await server.register_namespace(NAMESPACE)
    async with server:
        yield Plant(server)


@pytest.mark.parametrize("server_page", [30, 1000], ids=["continuation points", "pages cut short"])
async def test_history_and_then_live_values(plant, tmp_path, monkeypatch, server_page):
    monkeypatch.setattr(history, "_PAGE_SIZE", 50)
    plant.server.iserver.history_manager.storage.max_history_data_response_size = server_page
    name = f"wall{server_page}"
    await plant.push(ramp(name, 0, 200))
    async with live(build(plant.url, [name], tmp_path), resume_from=at(10)) as intake:
        await plant.push(ramp(name, 201, 3000))
        await eventually(lambda: 3000 in values(intake, name))
    assert journal(intake, name) == ramp(name, 10, 3000)
    assert unfilled(intake) == [set()]


async def test_a_history_that_was_not_recording_does_not_count(plant, tmp_path):
    await plant.push(ramp("unlogged", 0, 10))
    unlogged = ua.DataValue(ua.Variant(1.0), SourceTimestamp=to_datetime(at(500)))
    await plant.server.write_attribute_value(plant.nodes["unlogged"].nodeid, unlogged)
    async with live(build(plant.url, ["unlogged"], tmp_path), resume_from=at(5)) as intake:
        assert unfilled(intake) == [{"unlogged"}]


async def test_a_lost_message_is_made_good_from_history(plant, tmp_path, monkeypatch):
    lost, publish = [], UaClient.publish

    async def lossy(client, receipts):
        response = await publish(client, receipts)
        message = response.Parameters.NotificationMessage
        if not lost and message.NotificationData and message.SequenceNumber == 2:
            lost.append(message)
            return await publish(client, [])
        return response

    monkeypatch.setattr(UaClient, "publish", lossy)
    await plant.push(ramp("lossy", 0, 0))
    async with live(build(plant.url, ["lossy"], tmp_path)) as intake:
        intake.resume_from = at(-5)
        await plant.push(ramp("lossy", 1, 10))
        await eventually(lambda: lost)
        await plant.push(ramp("lossy", 11, 20))
        await eventually(lambda: len(unfilled(intake)) == 2)
    assert "was lost" in intake.events[2][1]
    assert journal(intake, "lossy") == ramp("lossy", 0, 20)


async def test_a_server_without_filters_or_queues_is_still_read(plant, tmp_path, monkeypatch):
    create = UaClient.create_monitored_items

    async def frugal(client, parameters):
        (item,) = parameters.ItemsToCreate
        if isinstance(item.RequestedParameters.Filter, ua.DataChangeFilter):
            return [ua.MonitoredItemCreateResult(ua.StatusCode(ua.StatusCodes.BadFilterNotAllowed))]
        item.RequestedParameters.QueueSize = 1
        return await create(client, parameters)

    monkeypatch.setattr(UaClient, "create_monitored_items", frugal)
    await plant.push(ramp("frugal", 3, 3))
    async with live(build(plant.url, ["frugal"], tmp_path)) as intake:
        assert values(intake, "frugal") == [3]
    assert list(intake.warnings) == ["queue"]


async def test_a_server_that_is_not_running_is_an_outage(plant, tmp_path):
    state = plant.server.get_node(ua.ObjectIds.Server_ServerStatus_State)
    await plant.push(ramp("suspended", 0, 0))
    async with live(build(plant.url, ["suspended"], tmp_path)) as intake:
        await state.write_value(ua.Variant(ua.ServerState.Suspended, ua.VariantType.Int32))
        await eventually(lambda: not intake.is_live)
    await state.write_value(ua.Variant(ua.ServerState.Running, ua.VariantType.Int32))
    assert "in the state Suspended" in intake.events[2][1]


async def test_an_expired_server_certificate_is_refused(plant, tmp_path):
    assert "is valid only from" in await refusal(build(plant.url, ["wall"], tmp_path, security="sign"))


async def test_a_signed_link_to_another_machine_carries_no_clear_password(plant, tmp_path, monkeypatch):
    in_the_clear = ua.UserTokenPolicy(SecurityPolicyUri="http://opcfoundation.org/UA/SecurityPolicy#None")
    monkeypatch.setattr(Client, "server_policy", lambda *_: in_the_clear)
    monkeypatch.setattr(OpcUaSourceConfig, "host", "dcs.example")
    monkeypatch.setenv("UA_PASSWORD", "word")
    login = {"username": "twin", "password": {"env": "UA_PASSWORD"}}
    source = build(plant.url, ["wall"], tmp_path, security="sign", trust_any_server=True, **login)
    assert "password in the clear" in await refusal(source)
