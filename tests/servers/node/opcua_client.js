// A node-opcua client that tests steer with one JSON line for each request. See tests/servers/opcua_client.py.
"use strict";
const readline = require("node:readline");

// The library logs to the standard output, which carries the answers.
console.log = console.error;
// Spares the seconds that a key for a warning would take.
require("./node_modules/node-opcua-secure-channel/dist/source/verify_pcks1.js")
  .testRSAPKCS1V15_EncryptDecrypt = () => {};

const { OPCUACertificateManager } = require("node-opcua-certificate-manager");
const ua = require("node-opcua-client");
const { ofType } = require("node-opcua-service-filter");

const FIELDS = [
  "EventId", "EventType", "SourceName", "Time", "Message", "Severity", "ConditionName", "Retain", "ClientUserId",
  "Comment", "Quality", "ActiveState.Id", "AckedState.Id", "SuppressedOrShelved", "ShelvingState.CurrentState",
  "ConditionId",
];

const trust = new OPCUACertificateManager({ rootFolder: process.argv[2], automaticallyAcceptUnknownCertificate: true });
trust.referenceCounter++; // it outlasts each client
const peers = [];

function plain(value) {
  if (value === null || value === undefined) return null;
  if (Buffer.isBuffer(value)) return value.toString("hex");
  if (Array.isArray(value)) return value.map(plain);
  if (value instanceof Date) return value.getTime() * 1000;
  if (value instanceof ua.LocalizedText) return value.text ?? "";
  if (value instanceof ua.NodeId) return value.toString();
  if (value instanceof ua.StatusCode) return value.name;
  return value.unitId === undefined ? value : [value.displayName.text, value.unitId];
}

const shown = (data) => ({
  value: plain(data.value.value),
  status: data.statusCode.name,
  time: plain(data.sourceTimestamp),
});

async function monitor(peer, nodeId, attributeId, filter, onChange) {
  peer.subscription ??= await peer.session.createSubscription2({
    requestedPublishingInterval: 100,
    requestedMaxKeepAliveCount: 20,
    requestedLifetimeCount: 6000,
    publishingEnabled: true,
  });
  const wishes = { filter, queueSize: 1000, samplingInterval: 0 };
  const item = ua.ClientMonitoredItem.create(peer.subscription, { nodeId, attributeId }, wishes);
  item.on("changed", onChange);
  await new Promise((resolve, reject) => item.on("initialized", resolve).on("err", (why) => reject(new Error(why))));
}

const commands = {
  async connect(_, { url, certificate, key, uri, mode, policy, login, reconnects }) {
    const client = ua.OPCUAClient.create({
      applicationUri: uri,
      certificateFile: certificate,
      privateKeyFile: key,
      clientCertificateManager: trust,
      securityMode: ua.MessageSecurityMode[mode],
      securityPolicy: ua.SecurityPolicy[policy],
      connectionStrategy: { maxRetry: reconnects ? -1 : 0, initialDelay: 200, maxDelay: 400 },
      requestedSessionTimeout: 600000,
    });
    try {
      await client.connect(url);
      const user = login && { type: ua.UserTokenType.UserName, userName: login[0], password: login[1] };
      const session = await client.createSession(user || { type: ua.UserTokenType.Anonymous });
      return peers.push({ client, session, events: [], changes: [] }) - 1;
    } catch (error) {
      await client.disconnect();
      throw error;
    }
  },
  close: (peer) => peer.client.disconnect(),
  async endpoints(peer) {
    return (await peer.client.getEndpoints()).map((each) => [
      ua.MessageSecurityMode[each.securityMode],
      each.securityPolicyUri.split("#")[1],
      each.userIdentityTokens.map((token) => ua.UserTokenType[token.tokenType]),
    ]);
  },
  async read(peer, { nodes, attribute }) {
    const wanted = nodes.map((nodeId) => ({ nodeId, attributeId: ua.AttributeIds[attribute] }));
    return (await peer.session.read(wanted)).map(shown);
  },
  async children(peer, { node }) {
    const wanted = { referenceTypeId: "HierarchicalReferences", includeSubtypes: true, resultMask: 63 };
    const found = await peer.session.browse({ nodeId: node, ...wanted });
    return found.references.map((each) => each.nodeId.toString());
  },
  async write(peer, { node, type, value }) {
    const data = { value: { dataType: type, value } };
    return (await peer.session.write({ nodeId: node, attributeId: ua.AttributeIds.Value, value: data })).name;
  },
  delete(peer, { node }) {
    const request = new (require("node-opcua-types").DeleteNodesRequest)({ nodesToDelete: [{ nodeId: node }] });
    return new Promise((resolve, reject) =>
      peer.session.performMessageTransaction(request, (error, response) =>
        error ? reject(error) : resolve(response.results[0].name),
      ),
    );
  },
  watch: (peer, { node }) => monitor(peer, node, ua.AttributeIds.Value, null, (data) => peer.changes.push(shown(data))),
  changes: (peer) => peer.changes,
  listen(peer, { node, type }) {
    const filter = ua.constructEventFilter(FIELDS, ofType(type));
    return monitor(peer, node, ua.AttributeIds.EventNotifier, filter, (values) =>
      peer.events.push(Object.fromEntries(FIELDS.map((name, at) => [name, plain(values[at].value)]))),
    );
  },
  events: (peer) => peer.events,
  refresh: async (peer) => (await ua.callConditionRefresh(peer.session, peer.subscription.subscriptionId)).name,
  acknowledge: async (peer, { node, event, comment }) =>
    (await peer.session.acknowledgeCondition(node, Buffer.from(event, "hex"), comment)).name,
  comment: async (peer, { node, event, comment }) =>
    (await peer.session.addCommentCondition(node, Buffer.from(event, "hex"), comment)).name,
  // Finds the method by browsing, as a control system does.
  async shelving(peer, { node, method, given }) {
    const find = async (path) =>
      (await peer.session.translateBrowsePath(ua.makeBrowsePath(node, path))).targets[0].targetId;
    const inputArguments = given.map(([dataType, value]) => ({ dataType, value }));
    const [objectId, methodId] = [await find(".ShelvingState"), await find(`.ShelvingState.${method}`)];
    return (await peer.session.call({ objectId, methodId, inputArguments })).statusCode.name;
  },
  // The library's own alarm list, which subscribes and refreshes by itself.
  async alarm_list(peer) {
    peer.alarms ??= await ua.installAlarmMonitoring(peer.session);
    const entry = (alarm) => [alarm.conditionId.toString(), alarm.fields.activeState.id.value];
    return Object.fromEntries(peer.alarms.alarms().map(entry));
  },
};

(async () => {
  await trust.initialize();
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const { command, peer, ...rest } = JSON.parse(line);
    const answer = await Promise.resolve()
      .then(() => commands[command](peers[peer], rest))
      .then((result) => ({ result: result ?? null }), (error) => ({ error: error.message }));
    process.stdout.write(JSON.stringify(answer) + "\n");
  }
  process.exit();
})();
