// A Sparkplug B edge node. Usage: node sparkplug_node.js URL GROUP NODE
// Each line of input is JSON: {"call": "publishNodeData", "args": [...]}, {"skip": 1} or {"births": [calls]}.
// It prints "done" after each, "online" when connected and "rebirth" when asked for one.
const readline = require("readline");
const sparkplug = require("sparkplug-client");

const [serverUrl, groupId, edgeNode] = process.argv.slice(2);
const client = sparkplug.newClient({
  serverUrl,
  groupId,
  edgeNode,
  clientId: `${groupId}-${edgeNode}`,
  username: "",
  password: "",
  keepalive: 60,
  mqttOptions: { reconnectPeriod: 200 },
});

let births = [];
// The client writes into the payloads that it is given.
const perform = ({ call, args }) => client[call](...structuredClone(args));

client.on("birth", () => {
  births.forEach(perform);
  // Answered after the client's own subscription to commands.
  client.subscribeTopic("ready", { qos: 0 }, () => console.log("online"));
});
client.on("ncmd", ({ metrics }) => {
  if (metrics.some(({ name, value }) => name === "Node Control/Rebirth" && value === true)) {
    console.log("rebirth");
    births.forEach(perform);
  }
});

readline
  .createInterface({ input: process.stdin })
  .on("line", (line) => {
    const order = JSON.parse(line);
    if (order.births) births = order.births;
    else if (order.skip) client.incrementSeqNum();
    else perform(order);
    // Answered once the broker has read all that came before.
    client.subscribeTopic("ready", { qos: 0 }, () => console.log("done"));
  })
  .on("close", () => process.exit());
