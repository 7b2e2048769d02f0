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
  type RolloutPicture,
} from "../../api/index.js";
import { useCell } from "./cell.js";
import { call } from "./http.js";
import { inScope, session, useCan } from "./session.js";
import { follow, type Reading, readingOf } from "./stream.js";

/** Neither is set while it loads. */
export interface Loadable<T> {
  data?: T;
  error?: string;
}

export type Question = Omit<Query, "resource">;

export const newestFirst = ["-metadata.creationTimestamp"];

/** The filters that have a value. */
export function where(fields: Record<string, string | string[] | undefined>): Filter[] {
  return Object.entries(fields).flatMap(([field, value]) => (value ? { field, in: [value].flat() } : []));
}

function lacking(permission: string): Loadable<never> {
  return { error: `Seeing this needs the ${permission} permission. Ask an admin for a role that has it.` };
}

function useReading(query: Query | undefined): Reading {
  const key = query ? JSON.stringify(query) : "";
  useEffect(() => (key ? follow(key) : undefined), [key]);
  return useCell(useMemo(() => readingOf(key), [key]));
}

/** The server has validated each object against its definition, so its kind is all that is checked here. */
function isPageOf<T extends ApiObject>(kind: Kind<T>, value: unknown): value is Page<T> {
  return isRecord(value) && Array.isArray(value.items) && value.items.every((item) => item.kind === kind.kind);
}

/** A live page, with no data until this very question is answered. */
export function usePage<T extends ApiObject>(kind: Kind<T>, question: Question | false): Loadable<Page<T>> {
  const allowed = useCan()(kind.readPermission);
  const { result, error } = useReading(allowed && question ? { resource: kind.plural, ...question } : undefined);
  const data = useMemo(() => {
    if (!isPageOf(kind, result)) return undefined;
    const scopes = Object.entries(result.scoped);
    for (const item of result.items)
      inScope.set(
        item,
        scopes.flatMap(([permission, names]) => (names.includes(item.metadata.name) ? permission : [])),
      );
    return result;
  }, [kind, result]);
  return allowed ? { data, error } : lacking(kind.readPermission);
}

/** While a changed question is being answered, the last answer stays. */
function useLast<T>({ data, error }: Loadable<T>): Loadable<T> {
  const last = useRef(data);
  if (data || error) last.current = data;
  return { data: last.current, error };
}

export function useList<T extends ApiObject>(kind: Kind<T>, question: Question | false): Loadable<Page<T>> {
  return useLast(usePage(kind, question));
}

export function useObject<T extends ApiObject>(kind: Kind<T>, name: string | undefined): Loadable<T> {
  const { data, error } = usePage(kind, name !== undefined && { where: where({ "metadata.name": name }) });
  if (data?.total === 0) return { error: `There is no ${kind.kind} named “${name}”. It may have been removed.` };
  return { data: data?.items[0], error };
}

function isPicture(value: unknown): value is RolloutPicture {
  return isRecord(value) && Array.isArray(value.steps);
}

export function usePicture(rollout: string): Loadable<RolloutPicture> {
  const { result, error } = useReading({ resource: `rollouts/${rollout}/hosts` });
  return { data: isPicture(result) ? result : undefined, error };
}

function isAuditPage(value: unknown): value is AuditPage {
  return isRecord(value) && Array.isArray(value.items);
}

export function useAudit(parameters: Record<string, string>): Loadable<AuditPage> {
  const allowed = useCell(session).me?.permissions.includes("logs.view");
  const { result, error } = useReading(allowed ? { resource: "audit", parameters } : undefined);
  return useLast(allowed ? { data: isAuditPage(result) ? result : undefined, error } : lacking("logs.view"));
}

/** Every match, once. */
export async function readAll<T extends ApiObject>(kind: Kind<T>, question: Question): Promise<T[]> {
  const shape = v.object({
    answers: v.tuple([v.object({ result: v.custom<Page<T>>((value) => isPageOf(kind, value)) })]),
  });
  const found = new Map<string, T>();
  for (let offset = 0, total = 1; offset < total; offset += 500) {
    const q = JSON.stringify({ resource: kind.plural, ...question, offset, limit: 500 });
    const [{ result }] = (await call(shape, "GET", `/api/query?${new URLSearchParams({ q })}`)).answers;
    for (const item of result.items) found.set(item.metadata.uid, item);
    total = result.total;
  }
  return [...found.values()];
}

/** For what is not an object, and so cannot be watched. `shape` must be a constant. */
export function useFetched<S extends v.GenericSchema>(
  shape: S,
  path: string,
): Loadable<v.InferOutput<S>> & { reload(): Promise<void> } {
  const [state, setState] = useState<Loadable<v.InferOutput<S>>>({});
  const latest = useRef(0);
  const reload = useCallback(async () => {
    const turn = ++latest.current;
    const next = await call(shape, "GET", path).then(
      (data) => ({ data }),
      (error: unknown) => ({ error: messageOf(error) }),
    );
    if (turn === latest.current) setState(next);
  }, [shape, path]);
  useEffect(() => void reload(), [reload]);
  return { ...state, reload };
}
