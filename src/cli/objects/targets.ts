import { ApiError, type ApiObject, apiGroup, type Kind, kinds, type Selectors, UserError } from "../api/index.js";
import type { Client } from "../client/index.js";

/** One object, or with no name all of a kind that the selectors match. */
export interface Target {
  kind: Kind;
  name?: string;
}

export interface SelectorOptions {
  selector?: string;
  fieldSelector?: string;
}

/** As kubectl prints it, and as both tools take it back. */
export function referenceTo(kind: Kind, name: string): string {
  return `${kind.singular}.${apiGroup}/${name}`;
}

export function selectorsOf({ selector, fieldSelector }: SelectorOptions): Selectors {
  return { labelSelector: selector, fieldSelector };
}

/** An empty selector matches everything, and is more likely an unset shell variable than a wish. */
export function isSelective({ selector = "", fieldSelector = "" }: SelectorOptions): boolean {
  return /\w/.test(selector + fieldSelector);
}

function wordsFor({ plural, singular, shortNames }: Kind): string[] {
  return [plural, singular, ...shortNames];
}

export async function kindNamed(text: string): Promise<Kind> {
  const word = text.toLowerCase().replace(/(\.v1)?\.sentinel\.dev$/, "");
  const kind = kinds.find((candidate) => wordsFor(candidate).includes(word));
  if (kind) return kind;
  const { closest } = await import("../schema/index.js");
  const meant = closest(word, kinds.flatMap(wordsFor));
  const remedy = meant ? `Did you mean "${meant}"?` : `The kinds are ${kinds.map(({ plural }) => plural).join(", ")}.`;
  throw new UserError(`"${text}" is not a kind. ${remedy}`);
}

/** Reads `KIND[,KIND] [NAME...]` or `KIND/NAME...`. */
export async function parseTargets(args: readonly string[], options: SelectorOptions): Promise<Target[]> {
  const [first, ...names] = args;
  if (first === undefined) throw new UserError(`Name a kind: ${kinds.map(({ plural }) => plural).join(", ")}.`);
  const paired = first.includes("/");
  if (names.some((name) => name.includes("/") !== paired)) {
    throw new UserError("Write either KIND NAME... or KIND/NAME... A container's name here is HOST.CONTAINER.");
  }
  if ((paired || names.length > 0) && (options.selector || options.fieldSelector)) {
    throw new UserError("Give either names or a selector, not both.");
  }
  const targets: Target[] = [];
  for (const arg of paired ? args : first.split(",")) {
    const [word = "", ...rest] = arg.split("/");
    const kind = await kindNamed(word);
    if (paired) targets.push({ kind, name: rest.join("/") });
    else targets.push(...(names.length > 0 ? names.map((name) => ({ kind, name })) : [{ kind }]));
  }
  return targets;
}

export async function parseOne(args: readonly string[]): Promise<Required<Target>> {
  const [target, ...others] = await parseTargets(args, {});
  if (target?.name === undefined || others.length > 0) throw new UserError("Name one object: KIND NAME, or KIND/NAME.");
  return { kind: target.kind, name: target.name };
}

export interface Listing<T> {
  items: T[];
  resourceVersion: string;
}

/** Every page of one snapshot. If that expires on the way, it asks for everything at once. */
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

/** A name that is not there is reported, and the other targets still count. */
export async function fetchTarget(
  client: Client,
  { kind, name }: Target,
  options: SelectorOptions & { chunkSize?: number },
  onMissing: (sentence: string) => void,
): Promise<ApiObject[]> {
  if (name === undefined) return (await listAll(client, kind, selectorsOf(options), options.chunkSize)).items;
  try {
    return [await client.get(kind, name)];
  } catch (error) {
    if (!isMissing(error)) throw error;
    onMissing(notFound(kind, name));
    return [];
  }
}

export function getNamed<T extends ApiObject>(client: Client, kind: Kind<T>, name: string): Promise<T> {
  return client.get(kind, name).catch((cause: unknown) => {
    throw isMissing(cause) ? new UserError(notFound(kind, name), { cause }) : cause;
  });
}

/** Whether the server says that an object is not there, as opposed to a route. */
export function isMissing(error: unknown): boolean {
  return error instanceof ApiError && error.reason === "NotFound" && error.details?.name !== undefined;
}

export function notFound(kind: Kind, name: string): string {
  return `${kind.kind} "${name}" was not found. See "sentinelctl get ${kind.plural}".`;
}
