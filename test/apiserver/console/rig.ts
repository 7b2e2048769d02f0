/** A server, and the real agent of the Host "one" on a real engine, which runs the container "web". */
import { createServer, connect as dial, type Server, type Socket } from "node:net";
import { join } from "node:path";
import { afterAll, beforeAll, expect } from "vitest";
import type { AgentOptions } from "../../../src/agent/index.js";
import { Container } from "../../../src/api/index.js";
import { gatewayRig } from "../../gateway/rig.js";
import { type Lab, type LabEngine, startLab } from "../../lab/index.js";
import { until } from "../../lab/processes.js";
import { issueToken, untilReady } from "../../server/agents.js";
import { bearer, connect, containers } from "./client.js";

export function consoleRig(options: Parameters<typeof gatewayRig>[0] = {}) {
  const base = gatewayRig({ ...options, env: { SENTINEL_RATE_LIMIT_ACTIONS: "0", SENTINEL_RATE_LIMIT_API: "0" } });
  const fromEngine = new Set<Socket>();
  let meter: Server;
  const own = {
    lab: undefined as unknown as Lab,
    engine: undefined as unknown as LabEngine,
    image: "",
    /** All that the agent of "one" has taken from its engine. Neither it nor the server can hold more. */
    bytesTaken: () => [...fromEngine].reduce((sum, socket) => sum + socket.bytesRead, 0),

    async addHost(name: string, overrides: Partial<AgentOptions> = {}) {
      const enrollToken = await issueToken(rig.server, { hostName: name });
      const agent = rig.agent(name, { enrollToken, dockerAddress: rig.engine.socket, ...overrides });
      await untilReady(rig.server, name);
      await rig.known(`${name}.web`);
      return agent;
    },
    known: (object: string) =>
      until(object, () => rig.server.services.objects.peek(Container, object)?.object.status.state === "running"),
    async run(name: string, flags: string[] = [], ...command: string[]) {
      await rig.engine.cli("run", "-d", "--name", name, "--network", "none", ...flags, rig.image, ...command);
      await rig.known(`one.${name}`);
    },
    processes: () => rig.engine.cli("exec", "web", "ps", "-o", "args"),

    /** `route` is such as "one.web/console". */
    async token(route: string, body = {}, as = rig.server.token): Promise<string> {
      const reply = await rig.server.call("POST", `${containers}/${route}`, { body, token: as });
      expect(reply.status, reply.text).toBe(200);
      return reply.body.token;
    },
    async redeem(token: string, { as = rig.server.token, ...fields } = {}) {
      const opened = await connect(rig.server.url, bearer(as));
      opened.send({ type: "open", token, ...fields });
      return opened;
    },
    async open(route: string, body = {}, fields: { as?: string; size?: object; window?: number } = {}) {
      const opened = await rig.redeem(await rig.token(route, body, fields.as), fields);
      await opened.ready();
      return opened;
    },
  };
  const rig = Object.assign(base, own);

  beforeAll(async () => {
    rig.lab = await startLab();
    rig.engine = await rig.lab.addEngine("one");
    rig.image = (await rig.lab.registry.publish("app", "1.0.0")).image;
    await rig.engine.cli("run", "-d", "--name", "web", "--network", "none", rig.image);
    const dockerAddress = join(rig.lab.folder, "metered.sock");
    meter = createServer({ allowHalfOpen: true }, (downstream) => {
      const upstream = dial({ path: rig.engine.socket, allowHalfOpen: true });
      fromEngine.add(upstream);
      downstream.on("error", () => upstream.destroy()).pipe(upstream);
      // What the engine has already sent is still read, after a write to it has failed.
      upstream.on("error", () => downstream.end()).pipe(downstream);
    }).listen(dockerAddress);
    await rig.addHost("one", { dockerAddress });
  });
  afterAll(async () => {
    meter?.close();
    await rig.lab?.stop();
  });
  return rig;
}

export const failure = (pattern: RegExp) => ({ type: "error", message: expect.stringMatching(pattern) });
