/** Speaks only what Docker-Sentinel's agent does, by field number, and shares no code with Sentinel's protocol. */
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { BinaryReader, BinaryWriter, WireType } from "@bufbuild/protobuf/wire";
import { Client, credentials } from "@grpc/grpc-js";
import { run } from "../lab/processes.js";

type Value = string | number | Buffer | Fields;
export type Fields = { [field: number]: Value | Value[] };

function encode(fields: Fields): Buffer {
  const writer = new BinaryWriter();
  for (const [field, values] of Object.entries(fields)) {
    for (const value of [values].flat()) {
      if (typeof value === "number") writer.tag(Number(field), WireType.Varint).uint32(value);
      else {
        const bytes = typeof value === "string" || Buffer.isBuffer(value) ? Buffer.from(value) : encode(value);
        writer.tag(Number(field), WireType.LengthDelimited).bytes(bytes);
      }
    }
  }
  return Buffer.from(writer.finish());
}

/** One level deep. Fields from 100 up are skipped, as that agent skips what it does not know. */
function decode(bytes: Uint8Array) {
  const fields = {};
  for (const reader = new BinaryReader(bytes); reader.pos < reader.len; ) {
    const [field, type] = reader.tag();
    const value = type === WireType.Varint ? reader.uint32() : Buffer.from(reader.bytes());
    if (field < 100) fields[field] = value;
  }
  return fields;
}

const options = {
  "grpc.use_local_subchannel_pool": 1,
  "grpc.enable_http_proxy": 0,
  "grpc.ssl_target_name_override": "localhost",
};

function unary(client: Client, method: string, request: Fields) {
  return new Promise((resolve, reject) => {
    client.makeUnaryRequest(`/sentinel.cluster.${method}`, encode, decode, request, (error, reply) =>
      error ? reject(error) : resolve(reply),
    );
  });
}

export async function enrollUpstream({ clusterAddress, folder }, token: string, name: string) {
  const [keyPath, csrPath] = ["key", "csr"].map((ending) => join(folder, `${name}.${ending}`));
  const request = "req -new -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -outform DER".split(" ");
  await run("openssl", [...request, "-subj", `/CN=${name}`, "-keyout", keyPath, "-out", csrPath]);
  // It does not verify the server while it enrolls.
  const trusting = credentials.createSsl(null, null, null, { rejectUnauthorized: false });
  const client = new Client(clusterAddress, trusting, options);
  const reply = await unary(client, "EnrollmentService/Enroll", { 1: token, 2: name, 3: await readFile(csrPath) });
  client.close();
  return { hostId: String(reply[1]), ca: reply[2], certificate: reply[3], key: await readFile(keyPath) };
}

/** Reports, opens the stream and answers lists. Every other command is left to the test. */
export async function connectUpstream({ clusterAddress }, { hostId, ca, key, certificate }, containers: Fields[]) {
  const client = new Client(clusterAddress, credentials.createSsl(ca, key, certificate), options);
  const features = ["update", "hooks", "pull", "list", "logs"];
  const report = { 1: hostId, 2: containers, 4: "2.15.3", 5: features, 6: `engine-${hostId}` };
  if ((await unary(client, "AgentService/ReportState", report))[1] !== 1) throw new Error("The report was refused.");
  const stream = client.makeBidiStreamRequest("/sentinel.cluster.AgentService/Channel", encode, decode);
  const received = [];
  stream.on("error", () => undefined);
  stream.on("data", (message) => {
    received.push(message);
    if (message[3]) stream.write({ 2: { 1: message[1], 2: containers } });
  });
  return {
    /** The commands so far in one field of ServerMessage. */
    commands: (field: number) =>
      received.flatMap((each) => (each[field] ? { id: each[1], ...decode(each[field]) } : [])),
    send: (message: Fields) => stream.write(message),
    close() {
      stream.cancel();
      client.close();
    },
  };
}
