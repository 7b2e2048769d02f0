import {
  type Metadata,
  ServerInterceptingCall,
  type ServerInterceptingCallInterface,
  type ServerInterceptor,
  status,
} from "@grpc/grpc-js";
import { type Clock, maxConsoleFrameBytes, second } from "../../api/index.js";
import { AgentServiceService, EnrollmentServiceService, maxMessageBytes } from "../../proto/index.js";
import type { RpcError } from "./errors.js";
import { limitMessages } from "./grpc-internals.js";
import { maxEnrollmentBytes } from "./limits.js";

const unaryTimeout = 30 * second;

/**
 * Refuses a call before any of its body is read, if `authenticate` returns an error. Enrollment needs no certificate,
 * so its messages have a small size limit.
 */
export function authInterceptor(
  clock: Clock,
  authenticate: (call: ServerInterceptingCallInterface, metadata: Metadata) => RpcError | undefined,
): ServerInterceptor {
  return ({ path, requestStream }, call) => {
    const isEnrollment = path === EnrollmentServiceService.enroll.path;
    const maxBytes = path === AgentServiceService.console.path ? maxConsoleFrameBytes + 16 : maxMessageBytes;
    limitMessages(call, isEnrollment ? maxEnrollmentBytes : maxBytes);
    const onTimeout = (): void =>
      call.sendStatus({ code: status.DEADLINE_EXCEEDED, details: "The call took too long." });
    return new ServerInterceptingCall(call, {
      start: (begin) =>
        begin({
          onCancel: requestStream ? undefined : clock.after(unaryTimeout, onTimeout),
          onReceiveMetadata(metadata, next) {
            const refusal = isEnrollment ? undefined : authenticate(call, metadata);
            if (refusal) call.sendStatus({ code: refusal.code, details: refusal.message });
            else next(metadata);
          },
        }),
    });
  };
}
