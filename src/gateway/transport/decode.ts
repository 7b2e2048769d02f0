/** Bytes from the network, before they are believed: who may send how many, and what decoding them may cost. */
import { BinaryReader, WireType } from "@bufbuild/protobuf/wire";
import {
  type Metadata,
  ServerInterceptingCall,
  type ServerInterceptingCallInterface,
  type ServerInterceptor,
  type ServiceDefinition,
  status,
} from "@grpc/grpc-js";
import { type Clock, isRecord, largestConsoleFrame, second } from "../api/index.js";
import { AgentServiceService, EnrollmentServiceService, maxMessageBytes } from "../proto/index.js";
import { largestEnrolment, mostEntries, mostValues } from "./limits.js";
import { Refusal } from "./refusal.js";

const unaryPatience = 30 * second;

/** The service with its requests left as bytes. grpc-js would decode them before anything had checked the sender. */
export function undecoded(service: ServiceDefinition): ServiceDefinition {
  return Object.fromEntries(
    Object.entries(service).map(([name, method]) => [
      name,
      { ...method, requestDeserialize: (bytes: Buffer) => bytes },
    ]),
  );
}

/**
 * grpc-js has one size limit for the whole port, and no switch for compression, with which a few bytes stand for many.
 * Both are fields of its call, and tests hold that they still work.
 */
function confine(call: ServerInterceptingCallInterface, bytes: number): void {
  const decoder: unknown = Reflect.get(call, "decoder");
  if (isRecord(decoder)) decoder.maxReadMessageLength = bytes;
  Reflect.set(call, "incomingEncoding", "identity");
}

/** Refuses a call before any of its body is read, if `admit` gives a refusal. Enrolment is open, and so kept small. */
export function doorkeeper(
  clock: Clock,
  admit: (call: ServerInterceptingCallInterface, metadata: Metadata) => Refusal | undefined,
): ServerInterceptor {
  return ({ path, requestStream }, call) => {
    const open = path === EnrollmentServiceService.enroll.path;
    const largest = path === AgentServiceService.console.path ? largestConsoleFrame + 16 : maxMessageBytes;
    confine(call, open ? largestEnrolment : largest);
    const overdue = (): void => call.sendStatus({ code: status.DEADLINE_EXCEEDED, details: "The call took too long." });
    return new ServerInterceptingCall(call, {
      start: (begin) =>
        begin({
          onCancel: requestStream ? undefined : clock.after(unaryPatience, overdue),
          onReceiveMetadata(metadata, next) {
            const refusal = open ? undefined : admit(call, metadata);
            if (refusal) call.sendStatus({ code: refusal.code, details: refusal.message });
            else next(metadata);
          },
        }),
    });
  };
}

function tooMany(): Refusal {
  return new Refusal(status.RESOURCE_EXHAUSTED, "A message from the agent has more entries than any real host gives.");
}

/** Two bytes can stand for a whole object in memory, so size alone does not bound what a message costs. */
class CountingReader extends BinaryReader {
  values = 0;

  constructor(bytes: Uint8Array) {
    super(bytes);
    const read = this.uint32;
    this.uint32 = () => {
      if (++this.values > mostValues) throw tooMany();
      return read.call(this);
    };
  }
}

/** Counts the fields of a message, and of the messages directly in it down to `depth`. The costliest objects are there. */
function entriesIn(bytes: Uint8Array, depth: number): number {
  const reader = new BinaryReader(bytes);
  let entries = 0;
  while (reader.pos < reader.len) {
    const [field, type] = reader.tag();
    if (depth > 0 && type === WireType.LengthDelimited) entries += entriesIn(reader.bytes(), depth - 1);
    else reader.skip(type, field);
    if (++entries > mostEntries) throw tooMany();
  }
  return entries;
}

export interface Decoded<T> {
  message: T;
  /** In the units of an Allowance. */
  cost: number;
}

/** What a message costs if it cannot be decoded: as much as the costliest that can. */
export const costOfGarbage = mostEntries;

/** `depth` is how far down its lists of containers lie. Throws a Refusal. */
export function decode<T>(type: { decode(reader: BinaryReader): T }, bytes: Uint8Array, depth = 0): Decoded<T> {
  try {
    const entries = entriesIn(bytes, depth);
    const reader = new CountingReader(bytes);
    const message = type.decode(reader);
    return { message, cost: Math.max(1, entries, bytes.length / 1024, reader.values / 200) };
  } catch (error) {
    if (error instanceof Refusal) throw error;
    throw new Refusal(status.INVALID_ARGUMENT, "A message from the agent is malformed. Check that it is Sentinel's.");
  }
}
