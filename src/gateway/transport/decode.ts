/** Decodes messages from the network, within limits on what decoding may cost. */
import { BinaryReader, WireType } from "@bufbuild/protobuf/wire";
import { type ServiceDefinition, status } from "@grpc/grpc-js";
import { RpcError } from "./errors.js";
import { maxEntries, maxValues } from "./limits.js";

/** The service with its requests left as bytes. grpc-js would decode them before anything had checked the sender. */
export function withRawRequests(service: ServiceDefinition): ServiceDefinition {
  return Object.fromEntries(
    Object.entries(service).map(([name, method]) => [
      name,
      { ...method, requestDeserialize: (bytes: Buffer) => bytes },
    ]),
  );
}

function tooManyEntriesError(): RpcError {
  return new RpcError(status.RESOURCE_EXHAUSTED, "A message from the agent has more entries than any real host gives.");
}

/** Counts decoded values. Two bytes can decode to a whole object, so size alone does not bound the cost. */
class CountingReader extends BinaryReader {
  values = 0;

  constructor(bytes: Uint8Array) {
    super(bytes);
    const read = this.uint32;
    this.uint32 = () => {
      if (++this.values > maxValues) throw tooManyEntriesError();
      return read.call(this);
    };
  }
}

/** Counts the fields of a message, and of the messages directly in it down to `depth`. The costliest objects are there. */
function countEntries(bytes: Uint8Array, depth: number): number {
  const reader = new BinaryReader(bytes);
  let entries = 0;
  while (reader.pos < reader.len) {
    const [field, type] = reader.tag();
    if (depth > 0 && type === WireType.LengthDelimited) entries += countEntries(reader.bytes(), depth - 1);
    else reader.skip(type, field);
    if (++entries > maxEntries) throw tooManyEntriesError();
  }
  return entries;
}

export interface Decoded<T> {
  message: T;
  /** In the tokens of a TokenBucket. */
  cost: number;
}

/** What a message costs if it cannot be decoded: as much as the costliest that can. */
export const malformedMessageCost = maxEntries;

/** `depth` is how deeply the message's lists of containers are nested. Throws an RpcError. */
export function decode<T>(type: { decode(reader: BinaryReader): T }, bytes: Uint8Array, depth = 0): Decoded<T> {
  try {
    const entries = countEntries(bytes, depth);
    const reader = new CountingReader(bytes);
    const message = type.decode(reader);
    return { message, cost: Math.max(1, entries, bytes.length / 1024, reader.values / 200) };
  } catch (error) {
    if (error instanceof RpcError) throw error;
    throw new RpcError(status.INVALID_ARGUMENT, "A message from the agent is malformed. Check that it is Sentinel's.");
  }
}
