import { ApiError, type ApiObject, apiGroup, type Kind, kinds, type Selectors, UserError } from "../../api/index.js";
import type { Client } from "../../client/index.js";

/** One object, or with no name all of a kind that the selectors match. */
export interface Target {
  kind: Kind;
  name?: string;
}

export interface SelectorOptions {
  selector?: string;
  fieldSelector?: string;
}

/** KIND.GROUP/NAME, which kubectl and sentinelctl both print and accept. */
export function formatReference(kind: Kind, name: string): string {
  return `${kind.singular}.${apiGroup}/${name}`;
}

export function toSelectors({ selector, fieldSelector }: SelectorOptions): Selectors {
  return { labelSelector: selector, fieldSelector };
}

/** An empty selector matches everything, and usually comes from an unset shell variable. */
export function hasSelector({ selector = "", fieldSelector = "" }: SelectorOptions): boolean {
  return /\w/.test(selector + fieldSelector);
}

function kindAliases({ plural, singular, shortNames }: Kind): string[] {
  return [plural, singular, ...shortNames];
}

export async function resolveKind(text: string): Promise<Kind> {
  const word = text.toLowerCase().replace(/(\.v1)?\.sentinel\.dev$/, "");
  const kind = kinds.find((candidate) => kindAliases(candidate).includes(word));
  if (kind) return kind;
  const { closest } = await import("../../api/schema/index.js");
  const suggestion = closest(word, kinds.flatMap(kindAliases));
  const remedy = suggestion
    ? `Did you mean "${suggestion}"?`
    : `The kinds are ${kinds.map(({ plural }) => plural).join(", ")}.`;
  throw new UserError(`"${text}" is not a kind. ${remedy}`);
}

/** Reads `KIND[,KIND] [NAME...]` or `KIND/NAME...`. */
export async function parseTargets(args: readonly string[], options: SelectorOptions): Promise<Target[]> {
  const [first, ...names] = args;
  if (first === undefined) throw new UserError(`Specify a kind: ${kinds.map(({ plural }) => plural).join(", ")}.`);
  const paired = first.includes("/");
  if (names.some((name) => name.includes("/") !== paired)) {
    throw new UserError("Write either KIND NAME... or KIND/NAME... A container's name here is HOST.CONTAINER.");
  }
  if ((paired || names.length > 0) && (options.selector || options.fieldSelector)) {
    throw new UserError("Use either names or a selector, not both.");
  }
  const targets: Target[] = [];
  for (const arg of paired ? args : first.split(",")) {
    const [word = "", ...rest] = arg.split("/");
    const kind = await resolveKind(word);
    if (paired) targets.push({ kind, name: rest.join("/") });
    else targets.push(...(names.length > 0 ? names.map((name) => ({ kind, name })) : [{ kind }]));
  }
  return targets;
}

export async function parseSingleTarget(args: readonly string[]): Promise<Required<Target>> {
  const [target, ...others] = await parseTargets(args, {});
  if (target?.name === undefined || others.length > 0)
    throw new UserError("Specify one object: KIND NAME, or KIND/NAME.");
  return { kind: target.kind, name: target.name };
}

export interface Listing<T> {
  items: T[];
  resourceVersion: string;
}

/** Lists every page of one snapshot. If the snapshot expires, lists again without paging. */
export async function listAll<T extends ApiObject>(
  client: Client,
  kind: Kind<T>,
  selectors: Selectors,
  limit = 500,
): Promise<Listing<T>> {
  let page = await client.list(kind, { ...selectors, limit: limit || undefined });
  const pages = [page.items];
  try {
    while (page.metadata.continue) {
      page = await client.list(kind, { ...selectors, limit, continue: page.metadata.continue });
      pages.push(page.items);
    }
  } catch (error) {
    if (limit > 0 && error instanceof ApiError && error.reason === "Expired")
      return listAll(client, kind, selectors, 0);
    throw error;
  }
  return { items: pages.flat(), resourceVersion: page.metadata.resourceVersion };
}

/** A missing object goes to `onMissing` and is not thrown, so that other targets are still fetched. */
export async function fetchTarget(
  client: Client,
  { kind, name }: Target,
  options: SelectorOptions & { chunkSize?: number },
  onMissing: (message: string) => void,
): Promise<ApiObject[]> {
  if (name === undefined) return (await listAll(client, kind, toSelectors(options), options.chunkSize)).items;
  try {
    return [await client.get(kind, name)];
  } catch (error) {
    if (!isObjectNotFound(error)) throw error;
    onMissing(notFoundMessage(kind, name));
    return [];
  }
}

export function getObject<T extends ApiObject>(client: Client, kind: Kind<T>, name: string): Promise<T> {
  return client.get(kind, name).catch((cause: unknown) => {
    throw isObjectNotFound(cause) ? new UserError(notFoundMessage(kind, name), { cause }) : cause;
  });
}

/** Whether the error is a 404 for an object, and not for an unknown route. */
export function isObjectNotFound(error: unknown): boolean {
  return error instanceof ApiError && error.reason === "NotFound" && error.details?.name !== undefined;
}

export function notFoundMessage(kind: Kind, name: string): string {
  return `${kind.kind} "${name}" was not found. See "sentinelctl get ${kind.plural}".`;
}
