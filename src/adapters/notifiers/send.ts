import { type Notifier, timestamp, withCondition } from "../../api/index.js";
import { accessVersionOf, type ServiceContext, ServiceError, toServiceError } from "../services/index.js";
import type { Delivery, Message, SecretValues } from "./channel.js";
import * as channels from "./channels/index.js";

export type Outcome = ServiceError | Delivery;

/** Sends one message once. It rejects only when the signal aborts. */
export type Sender = (message: Message, now: number) => Promise<Outcome>;

function secretValuesOf({ secretRef }: Notifier["spec"], { secrets }: ServiceContext): SecretValues {
  const sensitive: string[] = [];
  const track = (value: string): string => {
    sensitive.push(value, ...value.split(/[\s,:/]+/));
    // A value that came from a file usually ends in a line break.
    return value.replace(/\r?\n$/, "");
  };
  return {
    optional: (key) => (secretRef && track(secrets.optional(secretRef.name, key) ?? "")) || undefined,
    required: (key) => track(secrets.read(secretRef?.name ?? "", key)),
    sensitive,
  };
}

/** Reads a Notifier's settings and its Secret. Nothing is sent until the result is called. */
export function openNotifier({ spec }: Notifier, context: ServiceContext): Sender | ServiceError {
  try {
    // biome-ignore lint/performance/noDynamicNamespaceImportAccess: every channel is needed, and none is bundled.
    const send = channels[spec.type](spec, secretValuesOf(spec, context), context);
    return (message, now) => send(message, now).catch(toServiceError);
  } catch (error) {
    return toServiceError(error);
  }
}

/** A Notifier's status after an attempt to send. A success ends any backoff. */
export function statusAfter(
  notifier: Notifier,
  outcome: Outcome,
  { secrets }: Pick<ServiceContext, "secrets">,
  now: number,
): Partial<Notifier["status"]> {
  const failed = outcome instanceof ServiceError;
  const ready = failed
    ? ({ status: "False", reason: outcome.reason, message: outcome.message } as const)
    : ({ status: "True", reason: "Delivered", message: outcome.note ?? "The last message was delivered." } as const);
  return {
    access: accessVersionOf(notifier, secrets),
    conditions: withCondition(notifier.status.conditions, { type: "Ready", ...ready }, now),
    ...(!failed && { lastDelivery: timestamp(now), failures: undefined, retryAt: undefined }),
  };
}
