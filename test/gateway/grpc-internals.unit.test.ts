/** Fails when an upgrade of grpc-js removes or changes a private field that the gateway relies on. */
import { promisify } from "node:util";
import {
  Client,
  compressionAlgorithms,
  credentials,
  Server,
  ServerCredentials,
  ServerInterceptingCall,
  status,
} from "@grpc/grpc-js";
import { expect, onTestFinished, test } from "vitest";
import { connectionOf, limitMessages } from "../../src/gateway/transport/grpc-internals.js";

const path = "/test.Echo/Echo";
const asIs = (bytes: Buffer) => bytes;

/** Starts an echo server on loopback. Returns a function that opens a connection and gives its one method. */
async function startEcho(onCall: (call: Parameters<typeof connectionOf>[0]) => void) {
  const server = new Server({
    interceptors: [
      (_method, call) => {
        onCall(call);
        return new ServerInterceptingCall(call);
      },
    ],
  });
  server.register(path, (call, reply) => reply(null, call.request), asIs, asIs, "unary");
  const port = await promisify(server.bindAsync).call(server, "127.0.0.1:0", ServerCredentials.createInsecure());
  onTestFinished(() => server.forceShutdown());
  return (options = {}) => {
    const direct = { "grpc.use_local_subchannel_pool": 1, "grpc.enable_http_proxy": 0 };
    const client = new Client(`127.0.0.1:${port}`, credentials.createInsecure(), { ...direct, ...options });
    onTestFinished(() => client.close());
    return (request: Buffer) =>
      new Promise<Buffer | undefined>((resolve, reject) => {
        client.makeUnaryRequest(path, asIs, asIs, request, (error, reply) => (error ? reject(error) : resolve(reply)));
      });
  };
}

test("a call can have a size limit of its own", async () => {
  const echo = (await startEcho((call) => limitMessages(call, 100)))();
  expect(await echo(Buffer.alloc(100))).toHaveLength(100);
  await expect(echo(Buffer.alloc(101))).rejects.toMatchObject({ code: status.RESOURCE_EXHAUSTED });
});

test("a compressed message arrives still compressed", async () => {
  const connect = await startEcho((call) => limitMessages(call, 100));
  const echo = connect({ "grpc.default_compression_algorithm": compressionAlgorithms.gzip });
  const gzipMagic = "1f8b";
  expect((await echo(Buffer.alloc(1000)))?.toString("hex", 0, 2)).toBe(gzipMagic);
});

test("calls share a connection object only if they share a connection", async () => {
  const connections: unknown[] = [];
  const connect = await startEcho((call) => connections.push(connectionOf(call)));
  const [first, second] = [connect(), connect()];
  for (const echo of [first, first, second]) await echo(Buffer.alloc(1));
  expect(connections.map((connection) => connections.indexOf(connection))).toEqual([0, 0, 2]);
  expect(connections).not.toContain(undefined);
});
