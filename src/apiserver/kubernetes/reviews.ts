/** `kubectl auth can-i` and `kubectl auth whoami`. */
import type { Request } from "express";
import { ApiError, apiGroup, isApiError, type Kind, kinds, valueAt } from "../../api/index.js";
import type { Verb } from "../caller.js";
import type { Call, Route } from "../http/route.js";
import type { Objects } from "../objects/objects.js";
import { textAt } from "./protobuf.js";

export const verbs: readonly Verb[] = ["create", "delete", "get", "list", "patch", "update", "watch"];

/** With their numbers in protobuf. */
const attributeFields = { verb: 2, group: 3, resource: 5, subresource: 6, name: 7 };
type Attributes = Record<keyof typeof attributeFields, string>;

function parseAttributes({ body }: Request): Attributes {
  const read = (field: keyof Attributes): string => {
    const value = Buffer.isBuffer(body)
      ? textAt(body, [2, 1, attributeFields[field]])
      : (valueAt(body, ["spec", "resourceAttributes", field]) ?? "");
    if (typeof value === "string") return value;
    throw new ApiError("BadRequest", `spec.resourceAttributes.${field} must be a string.`);
  };
  const [verb, group, resource] = [read("verb"), read("group"), read("resource")];
  return { verb, group, resource, subresource: read("subresource"), name: read("name") };
}

/** Why the caller may not, or undefined if they may. With no name, it is enough that they may on some objects. */
function denialReason(objects: Objects, verb: Verb, kind: Kind, name = "", subresource?: "status"): string | undefined {
  try {
    const scoped = objects.authorize(verb, kind, subresource);
    const permission = ["get", "list", "watch"].includes(verb) ? kind.readPermission : kind.writePermission;
    if (scoped && permission && name && verb !== "create") objects.demandOn(permission, kind, name);
    return undefined;
  } catch (error) {
    if (!isApiError(error, "Forbidden", "NotFound")) throw error;
    return error.message;
  }
}

function reviewAccess(objects: Objects, { verb, group, resource, subresource, name }: Attributes): string | undefined {
  const askedVerbs = verbs.filter((each) => verb === "*" || each === verb);
  const askedKinds = kinds.filter(({ plural }) => resource === "*" || plural === resource);
  if (askedVerbs.length === 0 || resource === "") return `Ask about a kind and one of ${verbs.join(", ")}.`;
  if (askedKinds.length === 0 || !["", "*", apiGroup].includes(group)) return "Sentinel has no such kind.";
  if (subresource !== "" && subresource !== "status") return "Of the subresources, only status can be asked about.";
  return askedKinds
    .flatMap((kind) => askedVerbs.map((each) => denialReason(objects, each, kind, name, subresource || undefined)))
    .find((refusal) => refusal !== undefined);
}

interface Review {
  group: string;
  kind: string;
  answer(call: Call): object;
}

export const reviews: readonly Review[] = [
  {
    group: "authentication.k8s.io",
    kind: "SelfSubjectReview",
    answer: ({ objects }) => ({ status: { userInfo: { username: objects.caller.username } } }),
  },
  {
    group: "authorization.k8s.io",
    kind: "SelfSubjectAccessReview",
    answer({ request, objects }) {
      const resourceAttributes = parseAttributes(request);
      const reason = reviewAccess(objects, resourceAttributes);
      return { spec: { resourceAttributes }, status: { allowed: reason === undefined, reason } };
    },
  },
  {
    group: "authorization.k8s.io",
    kind: "SelfSubjectRulesReview",
    answer({ objects }) {
      const resourceRules = kinds
        .map((kind) => ({
          apiGroups: [apiGroup],
          resources: [kind.plural],
          verbs: verbs.filter((verb) => denialReason(objects, verb, kind) === undefined),
        }))
        .filter((rule) => rule.verbs.length > 0);
      return { spec: {}, status: { resourceRules, nonResourceRules: [], incomplete: false } };
    },
  },
];

export const reviewRoutes: readonly Route[] = reviews.map(({ group, kind, answer }) => ({
  method: "post",
  path: `/apis/${group}/v1/${kind.toLowerCase()}s`,
  access: "signed-in",
  status: 201,
  handle: (call) => ({ apiVersion: `${group}/v1`, kind, metadata: {}, ...answer(call) }),
}));
