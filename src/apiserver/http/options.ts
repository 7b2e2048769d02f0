/** Reads the query parameters of the Kubernetes API. */
import type { Request } from "express";
import { ApiError, isRecord } from "../../api/index.js";
import type { DeleteOptions, ListOptions, WatchOptions, WriteOptions } from "../../client/index.js";
import { auditContext } from "../audit/requests.js";
import { bodyFields, queryParameter } from "./route.js";

function oneOf<const V extends string>(name: string, value: unknown, allowed: readonly V[]): V | undefined {
  const found = allowed.find((candidate) => candidate === value);
  if (found || value === undefined || value === null || value === "") return found;
  throw new ApiError("BadRequest", `${name} must be ${allowed.join(" or ")}.`);
}

export function booleanParameter(request: Request, name: string): boolean | undefined {
  const value = oneOf(name, queryParameter(request, name)?.toLowerCase(), ["true", "false", "1", "0"]);
  return value && (value === "true" || value === "1");
}

export function integerParameter(request: Request, name: string): number | undefined {
  const value = queryParameter(request, name);
  if (value && !/^\d{1,15}$/.test(value))
    throw new ApiError("BadRequest", `${name} must be a whole number, 0 or more.`);
  return Number(value) || undefined;
}

export function listOptions(request: Request): ListOptions {
  return {
    labelSelector: queryParameter(request, "labelSelector"),
    fieldSelector: queryParameter(request, "fieldSelector"),
    limit: integerParameter(request, "limit"),
    continue: queryParameter(request, "continue"),
    resourceVersion: queryParameter(request, "resourceVersion"),
    resourceVersionMatch: oneOf("resourceVersionMatch", request.query.resourceVersionMatch, ["Exact", "NotOlderThan"]),
  };
}

export function watchOptions(request: Request): WatchOptions {
  return {
    ...listOptions(request),
    allowWatchBookmarks: booleanParameter(request, "allowWatchBookmarks"),
    sendInitialEvents: booleanParameter(request, "sendInitialEvents"),
  };
}

export function writeOptions(request: Request): WriteOptions {
  const fieldManager = queryParameter(request, "fieldManager") || undefined;
  if (fieldManager && !/^\P{C}{1,128}$/u.test(fieldManager))
    throw new ApiError("BadRequest", "fieldManager must be up to 128 printable characters.");
  const dryRun = oneOf("dryRun", request.query.dryRun, ["All"]) !== undefined;
  auditContext(request).dryRun = dryRun;
  return { dryRun, fieldManager, force: booleanParameter(request, "force") };
}

/** How to treat unknown fields. Kubernetes only warns by default. */
export function fieldValidation(request: Request): "Strict" | "Warn" | "Ignore" {
  return oneOf("fieldValidation", request.query.fieldValidation, ["Strict", "Warn", "Ignore"]) ?? "Strict";
}

/** Clients send these in the body or in the query. */
export function deleteOptions(request: Request): DeleteOptions {
  const { dryRun = [], propagationPolicy = request.query.propagationPolicy, preconditions } = bodyFields(request);
  const text = (value: unknown): string | undefined =>
    value === undefined || value === null ? undefined : String(value);
  return {
    dryRun: writeOptions(request).dryRun || [dryRun].flat().some((value) => oneOf("dryRun", value, ["All"])),
    propagationPolicy: oneOf("propagationPolicy", propagationPolicy, ["Background", "Foreground", "Orphan"]),
    preconditions: isRecord(preconditions)
      ? { uid: text(preconditions.uid), resourceVersion: text(preconditions.resourceVersion) }
      : undefined,
  };
}
