// A node-opcua server that tests steer over HTTP. See tests/servers/opcua.py.
"use strict";
const fs = require("node:fs");
const http = require("node:http");
const { json } = require("node:stream/consumers");
const { setImmediate: breathe, setTimeout: sleep } = require("node:timers/promises");

// On loading, node-opcua spends seconds on a 4096-bit key, only to warn about a policy that is not used here.
const selfTest = require("./node_modules/node-opcua-secure-channel/dist/source/verify_pcks1.js");
selfTest.testRSAPKCS1V15_EncryptDecrypt = () => {};

const { OPCUACertificateManager } = require("node-opcua-certificate-manager");
const { DataValue } = require("node-opcua-data-value");
const { MessageSecurityMode, SecurityPolicy } = require("node-opcua-secure-channel");
const { OPCUAServer, RegisterServerMethod } = require("node-opcua-server");
const { StatusCodes } = require("node-opcua-status-code");

const UNSET_TIME = new Date(Date.UTC(1601, 0, 1));
const DATA_TYPES = { number: "Double", string: "String" };
// node-opcua queues at most 5,000 values for an item.
const BURST = 1000;

const settings = JSON.parse(fs.readFileSync(process.argv[2]));
const variables = new Map();
let namespace;

const server = new OPCUAServer({
  host: "127.0.0.1",
  hostname: "127.0.0.1",
  port: settings.port,
  registerServerMethod: RegisterServerMethod.HIDDEN,
  serverInfo: { applicationUri: settings.uri },
  certificateFile: settings.certificate,
  privateKeyFile: settings.key,
  serverCertificateManager: new OPCUACertificateManager({
    rootFolder: settings.pki,
    automaticallyAcceptUnknownCertificate: settings.trust_clients,
  }),
  userCertificateManager: new OPCUACertificateManager({ rootFolder: settings.user_pki }),
  securityModes: settings.secure
    ? [MessageSecurityMode.Sign, MessageSecurityMode.SignAndEncrypt]
    : [MessageSecurityMode.None],
  securityPolicies: [
    SecurityPolicy.Basic256Sha256,
    SecurityPolicy.Aes128_Sha256_RsaOaep,
    SecurityPolicy.Aes256_Sha256_RsaPss,
  ],
  allowAnonymous: !settings.login,
  userManager: {
    isValidUser: (user, password) => user === settings.login?.[0] && password === settings.login?.[1],
  },
  serverCapabilities: {
    maxSessions: 100,
    minSupportedSampleRate: 0,
    operationLimits: { maxMonitoredItemsPerCall: settings.items_per_call },
  },
});

function set([name, time, value, status]) {
  const dataValue = new DataValue({
    value: value === null ? { dataType: "Null" } : { dataType: DATA_TYPES[typeof value], value },
    statusCode: StatusCodes[status],
    sourceTimestamp: time === null ? UNSET_TIME : new Date(Math.floor(time / 1000)),
    sourcePicoseconds: time === null ? 0 : (time % 1000) * 1e6,
    serverTimestamp: new Date(),
  });
  // The public setter would copy the source time into the server time.
  variables.get(name)._internal_set_dataValue(dataValue);
}

function connectedSessions() {
  return Object.values(server.engine._sessions).filter((session) => session.channel?.isOpened);
}

function watchedItems() {
  return connectedSessions()
    .flatMap((session) => session.publishEngine.subscriptions)
    .flatMap((subscription) => [...subscription.monitoredItems.values()])
    .filter((item) => item.isSampling);
}

const commands = {
  declare({ names, history }) {
    const addressSpace = server.engine.addressSpace;
    for (const name of names) {
      const variable = namespace.addVariable({
        organizedBy: addressSpace.rootFolder.objects,
        nodeId: `s=${name}`,
        browseName: name,
        dataType: "BaseDataType",
        minimumSamplingInterval: 0,
      });
      if (history) addressSpace.installHistoricalDataNode(variable, { maxOnlineValues: 1e8 });
      variables.set(name, variable);
    }
  },
  remove({ name }) {
    namespace.deleteNode(variables.get(name));
    variables.delete(name);
  },
  async push({ samples }) {
    for (let first = 0; first < samples.length; first += BURST) {
      while (watchedItems().some((item) => item.queue.length > 3 * BURST)) await sleep(5);
      samples.slice(first, first + BURST).forEach(set);
      await breathe();
    }
  },
  status: () => ({
    sessions: server.currentSessionCount,
    watched: watchedItems().map((item) => item.node.browseName.name),
    continuation_points: connectedSessions().reduce(
      (sum, session) => sum + session.continuationPointManager._map.size,
      0,
    ),
  }),
};

async function obey(request, response) {
  try {
    const answer = await commands[request.url.slice(1)](await json(request));
    response.end(JSON.stringify(answer ?? null));
  } catch (error) {
    response.writeHead(500).end(error.stack);
  }
}

async function main() {
  await server.initialize();
  const addressSpace = server.engine.addressSpace;
  for (let index = 2; index < settings.namespace_index; index++) {
    addressSpace.registerNamespace(`urn:filler:${index}`);
  }
  namespace = addressSpace.registerNamespace(settings.namespace);
  for (const [name, history] of Object.entries(settings.variables)) {
    commands.declare({ names: [name], history });
  }
  settings.samples.forEach(set);
  await server.start();
  http.createServer(obey).listen(settings.control_port, "127.0.0.1");
}

main();
