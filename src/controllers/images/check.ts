/** One check of an Image: where it asks, with which login, and whether it lists the tags. */
import { setImmediate as nextTurn } from "node:timers/promises";
import {
  type Access,
  catchRegistryError,
  type Freshness,
  RegistryError,
  type TagList,
} from "../../adapters/registry/index.js";
import { Image, parseReference, repositoryOf } from "../../api/index.js";
import { imageName, relevantTags, restyledTag, stepBetween } from "../../rollout/index.js";
import type { Context } from "../runtime/index.js";
import { accessTo, locationsOf, registryClient } from "./access.js";
import { checkOnHost } from "./host-check.js";
import { type Inspection, inspect } from "./inspect.js";
import type { ImageUsage } from "./usage.js";

type Status = Image["status"];

export interface CheckResult extends Inspection {
  /** Absent if no container needs them. */
  tags?: RegistryError | (Pick<Status, "newerTags" | "restyledTag"> & { incomplete?: string });
  /** Set if the check succeeded only without the login. */
  loginRefused?: RegistryError;
}

interface Check {
  tag: string;
  before: Status;
  usage: ImageUsage;
  freshness: Freshness;
  context: Context;
}

async function selectTags(tag: string, { batches, incomplete }: TagList): Promise<CheckResult["tags"]> {
  let kept: string[] = [];
  for (const batch of batches) {
    kept = relevantTags(tag, [...kept, ...batch.split(" ")]);
    // Parsing a long list in one turn would stall the server.
    await nextTurn();
  }
  return {
    newerTags: kept.filter((other) => stepBetween(tag, other)),
    restyledTag: restyledTag(tag, kept),
    incomplete,
  };
}

async function checkWith(access: Access, name: string, check: Check): Promise<CheckResult> {
  const { tag, before, usage, freshness, context } = check;
  const client = registryClient(context);
  const repository = name.slice(access.host.length + 1);
  const found = await client.read(access, repository, (opened) => inspect(opened, tag, usage, before));
  const tags = usage.needsTags
    ? await client.tags(access, repository, freshness).then((list) => selectTags(tag, list), catchRegistryError)
    : undefined;
  const isListed = tags && !(tags instanceof RegistryError);
  const existed = found.running.some((record) => record.found) || (isListed && found.running.length > 0);
  if (found.current || existed) return { ...found, tags };
  throw new RegistryError(
    "NotFound",
    `The registry has no ${repository}:${tag}. Check the name and the tag, or push it.`,
  );
}

/** A login that has lapsed must not stop the checks of public images. */
async function checkAt(name: string, check: Check): Promise<CheckResult> {
  const access = await accessTo(name, check.context);
  const result = await checkWith(access, name, check).catch(catchRegistryError);
  if (!(result instanceof RegistryError)) return result;
  if (result.reason !== "Unauthorized" || !access.credentials) throw result;
  const anonymous = await checkWith({ ...access, credentials: undefined }, name, check).catch(catchRegistryError);
  if (anonymous instanceof RegistryError) throw result;
  return { ...anonymous, loginRefused: result };
}

/** The first mirror that has the tag answers, and otherwise the registry itself. Throws RegistryError. */
export async function checkImage(
  { spec, status }: Pick<Image, "spec" | "status">,
  usage: ImageUsage,
  freshness: Freshness,
  context: Context,
): Promise<CheckResult> {
  if (spec.host) return checkOnHost(spec.host, { spec, status }, usage, context);
  const reference = parseReference(spec.reference);
  if (!reference) throw new RegistryError("Misconfigured", `"${spec.reference}" is not an image reference.`);
  const check = { tag: reference.tag, before: status, usage, freshness, context };
  const name = repositoryOf(reference);
  let mirrorFailure = "";
  for (const mirror of locationsOf(name, context).slice(0, -1)) {
    const result = await checkAt(mirror, check).catch(catchRegistryError);
    if (result instanceof RegistryError) mirrorFailure ||= ` Its mirror failed too: ${result.message}`;
    // Engines pull with the registry's own login, whatever a mirror thinks of its one.
    else if (result.current) return { ...result, loginRefused: undefined };
  }
  const result = await checkAt(name, check).catch(catchRegistryError);
  if (!(result instanceof RegistryError)) return result;
  throw new RegistryError(result.reason, result.message + mirrorFailure, { notBefore: result.notBefore });
}

/** What a tag points to now, asked as a check would. Undefined if the registry does not say. */
export async function resolveDigest(reference: string, context: Context): Promise<string | undefined> {
  const usage = { runningDigests: [], candidate: false, needsTags: false, minAge: 0, schedules: new Set<undefined>() };
  const status = context.cache(Image).get(imageName(reference))?.status ?? { conditions: [] };
  const freshness = { since: context.clock.now() };
  const result = await checkImage({ spec: { reference }, status }, usage, freshness, context).catch(catchRegistryError);
  return result instanceof RegistryError ? undefined : result.current?.digest;
}
