"""Stands in for a gateway: `python publish.py PORT MINUTES` sends so much of a hasty restart to a local broker."""

import json
import sys
from datetime import UTC, datetime, timedelta

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

END_OF_EXPORT = datetime(2026, 3, 25, 4, tzinfo=UTC)

port, minutes = map(int, sys.argv[1:])
client = Client(CallbackAPIVersion.VERSION2)
client.connect("127.0.0.1", port)
client.loop_start()
for minute in range(1, minutes + 1):
    time = (END_OF_EXPORT + timedelta(minutes=minute)).isoformat()
    values = {"unit1/wall": min(420 + 10 * minute, 530), "unit1/speed": min(300 * minute, 3000)}
    for topic, value in values.items():
        receipt = client.publish(topic, json.dumps({"time": time, "value": value}), qos=1, retain=True)
receipt.wait_for_publish(10)
client.disconnect()
client.loop_stop()
