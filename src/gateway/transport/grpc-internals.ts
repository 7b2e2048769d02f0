/**
 * The only code that touches private fields of grpc-js, and the reason why package.json pins its exact version. The
 * public API has one size limit for a whole port, no way to turn decompression off, and no handle on a call's connection.
 *
 * To upgrade, read `BaseServerInterceptingCall` in its src/server-interceptors.ts and check that:
 * - `decoder.maxReadMessageLength` is compared with a message's length prefix before the body is buffered;
 * - `incomingEncoding` alone decides whether a message is decompressed;
 * - `stream` is the call's HTTP/2 stream.
 * Then run test/gateway. grpc-internals.unit.test.ts fails if one of these fields is gone.
 */
import type { ServerInterceptingCallInterface } from "@grpc/grpc-js";
import { isRecord } from "../../api/index.js";

/**
 * Sets the size limit for one call, and turns decompression off, since a few compressed bytes can expand to many. Like
 * `connectionOf`, it needs the call that the server's first interceptor is given.
 */
export function limitMessages(call: ServerInterceptingCallInterface, maxBytes: number): void {
  const decoder: unknown = Reflect.get(call, "decoder");
  if (isRecord(decoder)) decoder.maxReadMessageLength = maxBytes;
  Reflect.set(call, "incomingEncoding", "identity");
}

/** An object that all calls on one connection share. The peer's address is no substitute, since ports are reused. */
export function connectionOf(call: ServerInterceptingCallInterface): object | undefined {
  const stream: unknown = Reflect.get(call, "stream");
  return isRecord(stream) && isRecord(stream.session) ? stream.session : undefined;
}
