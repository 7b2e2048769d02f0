import {
  ApiError,
  type ApiObject,
  apiVersion,
  compileSelectors,
  type Kind,
  type ObjectList,
  parseFieldSelector,
} from "../../api/index.js";
import type { ListOptions } from "../../client/index.js";
import type { Store } from "../../store/index.js";

/** 0 stands for "any", and undefined for "the latest". */
export function parseRevision(resourceVersion: string | undefined): number | undefined {
  if (!resourceVersion) return undefined;
  if (/^\d{1,16}$/.test(resourceVersion)) return Number(resourceVersion);
  throw new ApiError("BadRequest", "resourceVersion must be one that this server gave out, unchanged.");
}

/** Waits until the store's cache is as fresh as a read at this resourceVersion demands. */
export function waitUntilFresh(store: Store, resourceVersion: string | undefined): Promise<void> {
  const revision = parseRevision(resourceVersion);
  return revision === undefined ? store.sync() : store.waitForRevision(revision);
}

function encodeToken(revision: number, lastName: string): string {
  return Buffer.from(`${revision}/${lastName}`).toString("base64url");
}

function decodeToken(token: string): { revision: number; lastName: string } {
  const [, revision, lastName] = /^(\d{1,16})\/(.+)$/.exec(Buffer.from(token, "base64url").toString()) ?? [];
  if (lastName) return { revision: Number(revision), lastName };
  throw new ApiError("BadRequest", "The continue token is not one that this server gave out. List again without it.");
}

/** Which snapshot to read, and after which name. No revision means the newest in the cache. */
async function resolveStart(store: Store, options: ListOptions): Promise<{ revision?: number; lastName?: string }> {
  const { resourceVersion, resourceVersionMatch: match, limit } = options;
  const revision = parseRevision(resourceVersion);
  if (options.continue) {
    if (revision || match)
      throw new ApiError("BadRequest", "A continue token fixes the resourceVersion, so give none with it.");
    const start = decodeToken(options.continue);
    await store.waitForRevision(start.revision);
    return start;
  }
  if (match && (revision === undefined || (match === "Exact" && revision === 0))) {
    throw new ApiError(
      "Invalid",
      `resourceVersionMatch=${match} needs a resourceVersion${match === "Exact" ? " other than 0" : ""}.`,
    );
  }
  await waitUntilFresh(store, resourceVersion);
  return revision && (match === "Exact" || (limit && !match)) ? { revision } : {};
}

/** The index of the first of the sorted names that comes after this one. */
function firstAfter(names: readonly string[], name: string): number {
  let [low, high] = [0, names.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((names[middle] ?? "") > name) high = middle;
    else low = middle + 1;
  }
  return low;
}

export async function listObjects<T extends ApiObject>(
  store: Store,
  kind: Kind<T>,
  options: ListOptions,
  visible?: (object: ApiObject) => boolean,
): Promise<ObjectList<T>> {
  const selected = compileSelectors(kind, options);
  const { revision = store.revision, lastName = "" } = await resolveStart(store, options);
  const narrowing = parseFieldSelector(kind, options.fieldSelector).find(({ equal, value }) => equal && value !== "");
  const snapshot = store.snapshot(kind.plural, revision, narrowing);
  const { names } = snapshot;
  const list: ObjectList<T> = {
    apiVersion,
    kind: `${kind.kind}List`,
    metadata: { resourceVersion: String(revision) },
    items: [],
  };
  for (let index = firstAfter(names, lastName); index < names.length; index++) {
    const name = names[index] ?? "";
    const object = snapshot.get(name)?.object;
    if (!object || !selected(object) || visible?.(object) === false) continue;
    list.items.push(object as T);
    const remaining = names.length - index - 1;
    if (list.items.length !== options.limit || remaining === 0) continue;
    list.metadata.continue = encodeToken(revision, name);
    if (!options.labelSelector && !options.fieldSelector && !visible) list.metadata.remainingItemCount = remaining;
    break;
  }
  return list;
}
