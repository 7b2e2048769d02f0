/** What each type of Notifier implements. The implementations are in channels/. */
import { type Notification, type Notifier, second } from "../../api/index.js";
import { requireSuccess, type ServiceContext, ServiceError } from "../services/index.js";

type Spec = Notifier["spec"];

/** `id` stays the same when a message is sent again. */
export type Message = Omit<Notification["spec"], "notifier"> & { id: string };

export interface Delivery {
  /** Set if the message was accepted, but not for every recipient. */
  note?: string;
}

/** The values of the Notifier's Secret, by key. */
export interface SecretValues {
  optional(key: string): string | undefined;
  required(key: string): string;
  /** Every value that has been read, and its parts. No error message may repeat one. */
  sensitive: readonly string[];
}

/** Reads a Notifier's settings, and throws if they are invalid. Returns the function that sends one message. */
export type Channel = (
  spec: Spec,
  secret: SecretValues,
  context: ServiceContext,
) => (message: Message, now: number) => Promise<Delivery>;

interface Post {
  url: URL;
  headers?: Record<string, string>;
  body: string;
}

/** A channel that POSTs JSON. `configure` reads the settings, and returns the function that builds each request. */
export function httpChannel(
  configure: (spec: Spec, secret: SecretValues) => (message: Message, now: number) => Post,
): Channel {
  return (spec, secret, { outbound, signal }) => {
    const toPost = configure(spec, secret);
    return async (message, now) => {
      const { url, body, headers } = toPost(message, now);
      const post = { method: "POST", url, body, headers: { "content-type": "application/json", ...headers } };
      const reply = await outbound.request({ ...post, ca: spec.ca, signal, follow: false, timeout: 20 * second });
      requireSuccess(reply, secret.sensitive);
      return {};
    };
  };
}

/** The Secret's url, or else spec.url, or else the fallback. */
export function requireUrl({ url }: Spec, secret: SecretValues, fallback?: string): string {
  const address = secret.optional("url") ?? url ?? fallback ?? secret.required("url");
  if (/^https?:\/\//i.test(address) && URL.canParse(address)) return address;
  throw new ServiceError("Misconfigured", "The url in the Secret must start with https:// or http://. Correct it.");
}
