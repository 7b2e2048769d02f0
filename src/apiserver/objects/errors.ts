import { ApiError, apiGroup, type Kind } from "../../api/index.js";

function about(kind: Kind, name: string): string {
  return `${kind.plural}.${apiGroup} "${name}"`;
}

export function notFound(kind: Kind, name: string): ApiError {
  return new ApiError("NotFound", `${about(kind, name)} not found`, { group: apiGroup, kind: kind.plural, name });
}

export function alreadyExists(kind: Kind, name: string): ApiError {
  return new ApiError("AlreadyExists", `${about(kind, name)} already exists`, {
    group: apiGroup,
    kind: kind.plural,
    name,
  });
}

export function conflict(kind: Kind, name: string, why: string): ApiError {
  return new ApiError("Conflict", `${about(kind, name)} cannot be changed: ${why}`, {
    group: apiGroup,
    kind: kind.plural,
    name,
  });
}
