"""Samples a second that the real daemon takes in and journals, beside a bare client that only counts them.

There are 100 signals. Over MQTT each sample is a JSON message of its own at QoS 1, from a queue that waits in
Mosquitto. Over OPC UA node-opcua sends them as fast as they are fetched. The rotors step on all the while,
and write their first checkpoints.
"""

import asyncio
import random
import tempfile
import threading
import time
from pathlib import Path

import asyncua
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from benchmarks.plants import many_rotors
from tests.plants import T0
from tests.servers.mosquitto import Mosquitto
from tests.servers.opcua import NodeOpcUa
from tests.system.daemon import Daemon, messages, over_mqtt, over_opcua
from twin.store.store import open_store
from twin.times import SECOND

PLANT, ROUNDS = many_rotors(50), 1000
SIGNALS = list(PLANT["signals"])


def samples(first, end):
    """At 10 Hz."""
    levels = {signal: 520 if signal.startswith("wall") else 3000 for signal in SIGNALS}
    times = (T0 + at * SECOND // 10 for at in range(first, end))
    return [(signal, moment, random.gauss(level, 0.3)) for moment in times for signal, level in levels.items()]


def rate(count, total):
    """From now to the last sample. The daemon's count moves by whole batches, so no part of the way would be fair."""
    began = time.perf_counter()
    while count() < total:
        assert time.perf_counter() - began < 300, "samples were lost"
        time.sleep(0.02)
    return total / (time.perf_counter() - began)


def journalled_rate(daemon, total):
    with open_store(daemon.state, writing=False) as store:
        found = rate(lambda: store.get("link.live")["counters"].get("samples", 0), total)
        assert sum(len(store.journal.read(signal, 0, 2 * T0).times) for signal in SIGNALS) == total
    return found


def through_mqtt(folder):
    with Mosquitto(folder / "broker") as broker, Daemon(folder, over_mqtt(PLANT, broker.url), afresh=True) as daemon:
        daemon.wait_until_connected()
        daemon.stop()
        bare, heard = Client(CallbackAPIVersion.VERSION2, "bare", clean_session=False), []
        bare.connect("127.0.0.1", broker.port)
        bare.on_subscribe, bare.on_message = lambda *_: bare.disconnect(), lambda *_: heard.append(None)
        bare.subscribe("#", qos=1)
        bare.loop_forever()
        broker.publish(messages(sent := samples(0, ROUNDS)))
        bare.reconnect()
        bare.loop_start()
        peer = rate(lambda: len(heard), len(sent))
        bare.disconnect()
        daemon.start()
        while daemon.log.read_text().count("running on") < 2:  # it connects next
            assert daemon.process.poll() is None, daemon.log.read_text()
            time.sleep(0.01)
        return journalled_rate(daemon, len(sent)), peer


class Counter:
    count = 0

    def datachange_notification(self, *_):
        self.count += 1


async def bare_opcua(server, sent):
    async with asyncua.Client(server.url, timeout=60, watchdog_intervall=60) as client:
        subscription = await client.create_subscription(100, counter := Counter())
        nodes = [client.get_node(f"ns={server.namespace_index};s={signal}") for signal in SIGNALS]
        await subscription.subscribe_data_change(nodes, queuesize=5000, sampling_interval=0)
        counting = asyncio.to_thread(rate, lambda: counter.count, len(sent))
        return (await asyncio.gather(counting, asyncio.to_thread(server.push, sent)))[0]


def through_opcua(folder):
    with NodeOpcUa(folder / "server", SIGNALS, history=False) as server:
        server.push(samples(0, 1))
        with Daemon(folder, over_opcua(PLANT, server), afresh=True) as daemon:
            daemon.wait_until_connected()
            (pushing := threading.Thread(target=server.push, args=[samples(1, ROUNDS)])).start()
            own = journalled_rate(daemon, ROUNDS * len(SIGNALS))
            pushing.join()
        return own, asyncio.run(bare_opcua(server, samples(ROUNDS, 2 * ROUNDS)))


def main():
    for protocol, peer, measure in (("MQTT", "paho", through_mqtt), ("OPC UA", "asyncua", through_opcua)):
        with tempfile.TemporaryDirectory() as folder:
            own, bare = measure(Path(folder))
        print(f"{protocol}: {own:,.0f} samples/s journalled (aim 5,000); a bare {peer} client counts {bare:,.0f}")


if __name__ == "__main__":
    main()
