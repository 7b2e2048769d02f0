/** The protocol between server and agent, generated from proto/sentinel.proto. Imports only gRPC and protobuf. */
import type { Duration } from "./generated/google/protobuf/duration.js";

export * from "./generated/sentinel.js";
export type { Duration };

/** What an agent may announce beyond Docker-Sentinel's update, hooks, pull, list and logs. */
export const feature = {
  /** Verifies a replacement and restores the original if it fails. A repeated request is harmless. */
  rollback: "rollback",
  /** Sends ContainerChanges, so it need not be polled. */
  containerChanges: "container-changes",
  /** Acknowledges syncs, and repeats a result until it is acknowledged. */
  acks: "acks",
  /** Answers a heartbeat that has a request id, and expects an answer to each of its own. */
  ping: "ping",
  /** Accepts a command as a list of arguments. */
  argv: "argv",
  /** Reports the result of a pull. */
  pullResult: "pull-result",
  /** Can have its own container replaced, by a helper container that restores it on failure. */
  selfUpdate: "self-update",
  /** Applies the `hardening` of an update. */
  hardening: "hardening",
  /** Opens terminals and follows logs. */
  console: "console",
  /** Watches a replacement after its verdict, and rolls it back by itself. Any rollback starts what ran before. */
  probation: "probation",
  /** Requires a replacement to listen on the ports on which the original did. */
  ports: "ports",
  /** Runs the `probes` of an update. */
  probes: "probes",
  /** Has its engine look an image up at a registry that the server cannot reach. */
  inspectImage: "inspect-image",
  /** Updates the `members` of a request together. */
  stacks: "stacks",
  /** Copies containers' data before an update, and restores it. */
  snapshots: "snapshots",
  /** Edits Compose files. */
  writeBack: "write-back",
} as const;

/** The default length of a probation, in grace periods. */
export const defaultProbationFactor = 10;

export const consoleIdHeader = "console-id";

/** The largest message that either side accepts. */
export const maxMessageBytes = 16 * 1024 * 1024;

export const heartbeatInterval = 30_000;

/** Two and a half heartbeats. After that, either side treats the stream as dead. */
export const maxSilence = 75_000;

/** Logs and a command's output are cut to this size, keeping the end. */
export const maxOutputBytes = 1024 * 1024;

/** The maximum number of entries in an offline journal. */
export const maxJournalEntries = 1000;

export function toDuration(milliseconds: number): Duration {
  return { seconds: Math.floor(milliseconds / 1000), nanos: Math.round((milliseconds % 1000) * 1e6) };
}

export function fromDuration({ seconds, nanos }: Duration): number {
  return seconds * 1000 + nanos / 1e6;
}
