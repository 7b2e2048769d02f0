import * as v from "valibot";
import { type Connector, second } from "../../api/index.js";
import type { Request } from "../http/index.js";
import { appendPath, parseJsonBody, requireSuccess, type ServiceContext, ServiceError } from "../services/index.js";

/** A value that came from a file usually ends in a line break. */
export function readCredential({ spec }: Connector, { secrets }: Pick<ServiceContext, "secrets">, key: string): string {
  return secrets.read(spec.secretRef.name, key).replace(/\r?\n$/, "");
}

/** One call to a Connector's API. `secret` is the credential in it, which no message may repeat. */
export async function callApi<Schema extends v.GenericSchema>(
  { spec }: Connector,
  { outbound, signal }: ServiceContext,
  schema: Schema,
  { path, query, secret, ...rest }: Partial<Request> & { path: string; query?: string; secret: string },
): Promise<v.InferOutput<Schema>> {
  const url = Object.assign(appendPath(spec.url, path), { search: query ?? "" });
  const limits = { follow: false, timeout: 20 * second, limit: 32 * 1024 * 1024, signal };
  const reply = requireSuccess(
    await outbound.request({ ...rest, ...limits, url, ca: spec.ca, insecure: spec.insecure }),
    [secret],
  );
  const parsed = v.safeParse(schema, parseJsonBody(reply));
  if (parsed.success) return parsed.output;
  const message = `The answer of ${url.host} to /${path} is not what ${spec.type} gives. Check spec.url and spec.type.`;
  throw new ServiceError("InvalidResponse", message);
}
