/** Hooks that read from the server. */
import { useCallback, useEffect, useMemo, useRef, useState } from "react";
import * as v from "valibot";
import {
  type ApiObject,
  type AuditPage,
  type Filter,
  isRecord,
  type Kind,
  messageOf,
  type Page,
  type Query,
  type RolloutHosts,
} from "../../api/index.js";
import { fetchJson } from "./http.js";
import { scopedPermissions, session, useCan } from "./session.js";
import { useStore } from "./store.js";
import { getResultStore, type QueryResult, subscribe } from "./stream.js";

/** Neither is set while it loads. */
export interface Loadable<T> {
  data?: T;
  error?: string;
}

export type ListQuery = Omit<Query, "resource">;

export const newestFirst = ["-metadata.creationTimestamp"];

/** The filters that have a value. */
export function where(fields: Record<string, string | string[] | undefined>): Filter[] {
  return Object.entries(fields).flatMap(([field, value]) => (value ? { field, in: [value].flat() } : []));
}

function permissionError(permission: string): Loadable<never> {
  return { error: `Seeing this needs the ${permission} permission. Ask an admin for a role that has it.` };
}

function useLiveQuery(query: Query | undefined): QueryResult {
  const key = query ? JSON.stringify(query) : "";
  useEffect(() => (key ? subscribe(key) : undefined), [key]);
  return useStore(useMemo(() => getResultStore(key), [key]));
}

/** The server has validated each object against its definition, so its kind is all that is checked here. */
function isPageOf<T extends ApiObject>(kind: Kind<T>, value: unknown): value is Page<T> {
  return isRecord(value) && Array.isArray(value.items) && value.items.every((item) => item.kind === kind.kind);
}

/** A live page of objects. When the query changes, it has no data until the new result arrives. */
export function usePage<T extends ApiObject>(kind: Kind<T>, listQuery: ListQuery | false): Loadable<Page<T>> {
  const allowed = useCan()(kind.readPermission);
  const { result, error } = useLiveQuery(allowed && listQuery ? { resource: kind.plural, ...listQuery } : undefined);
  const data = useMemo(() => {
    if (!isPageOf(kind, result)) return undefined;
    const scopes = Object.entries(result.scoped);
    for (const item of result.items)
      scopedPermissions.set(
        item,
        scopes.flatMap(([permission, names]) => (names.includes(item.metadata.name) ? permission : [])),
      );
    return result;
  }, [kind, result]);
  return allowed ? { data, error } : permissionError(kind.readPermission);
}

/** Keeps the previous data while a changed query is loading. */
function useKeepPrevious<T>({ data, error }: Loadable<T>): Loadable<T> {
  const last = useRef(data);
  if (data || error) last.current = data;
  return { data: last.current, error };
}

export function useList<T extends ApiObject>(kind: Kind<T>, listQuery: ListQuery | false): Loadable<Page<T>> {
  return useKeepPrevious(usePage(kind, listQuery));
}

export function useObject<T extends ApiObject>(kind: Kind<T>, name: string | undefined): Loadable<T> {
  const { data, error } = usePage(kind, name !== undefined && { where: where({ "metadata.name": name }) });
  if (data?.total === 0) return { error: `There is no ${kind.kind} named “${name}”. It may have been removed.` };
  return { data: data?.items[0], error };
}

function isRolloutHosts(value: unknown): value is RolloutHosts {
  return isRecord(value) && Array.isArray(value.steps);
}

export function useRolloutHosts(rollout: string): Loadable<RolloutHosts> {
  const { result, error } = useLiveQuery({ resource: `rollouts/${rollout}/hosts` });
  return { data: isRolloutHosts(result) ? result : undefined, error };
}

function isAuditPage(value: unknown): value is AuditPage {
  return isRecord(value) && Array.isArray(value.items);
}

export function useAudit(parameters: Record<string, string>): Loadable<AuditPage> {
  const allowed = useStore(session).me?.permissions.includes("logs.view");
  const { result, error } = useLiveQuery(allowed ? { resource: "audit", parameters } : undefined);
  return useKeepPrevious(
    allowed ? { data: isAuditPage(result) ? result : undefined, error } : permissionError("logs.view"),
  );
}

/** Fetches every page of matches, without watching. */
export async function fetchAll<T extends ApiObject>(kind: Kind<T>, listQuery: ListQuery): Promise<T[]> {
  const schema = v.object({
    answers: v.tuple([v.object({ result: v.custom<Page<T>>((value) => isPageOf(kind, value)) })]),
  });
  const found = new Map<string, T>();
  for (let offset = 0, total = 1; offset < total; offset += 500) {
    const q = JSON.stringify({ resource: kind.plural, ...listQuery, offset, limit: 500 });
    const [{ result }] = (await fetchJson(schema, "GET", `/api/query?${new URLSearchParams({ q })}`)).answers;
    for (const item of result.items) found.set(item.metadata.uid, item);
    total = result.total;
  }
  return [...found.values()];
}

/** Fetches a route that cannot be watched. `schema` must be a constant. */
export function useFetch<S extends v.GenericSchema>(
  schema: S,
  path: string,
): Loadable<v.InferOutput<S>> & { reload(): Promise<void> } {
  const [state, setState] = useState<Loadable<v.InferOutput<S>>>({});
  const latest = useRef(0);
  const reload = useCallback(async () => {
    const requestId = ++latest.current;
    const next = await fetchJson(schema, "GET", path).then(
      (data) => ({ data }),
      (error: unknown) => ({ error: messageOf(error) }),
    );
    if (requestId === latest.current) setState(next);
  }, [schema, path]);
  useEffect(() => void reload(), [reload]);
  return { ...state, reload };
}
