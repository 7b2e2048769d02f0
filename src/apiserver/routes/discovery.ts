import { ApiError, apiGroup, kinds, version } from "../../api/index.js";
import type { Route } from "../http/route.js";
import { reviews, verbs } from "../kubernetes/reviews.js";

const resources = kinds.flatMap(({ kind, plural, singular, shortNames, hasStatus }) => [
  {
    name: plural,
    singularName: singular,
    namespaced: false,
    kind,
    shortNames,
    verbs,
  },
  ...(hasStatus
    ? [{ name: `${plural}/status`, singularName: "", namespaced: false, kind, verbs: ["get", "patch", "update"] }]
    : []),
]);

function reviewResources(group: string): object[] {
  return reviews
    .filter((review) => review.group === group)
    .map(({ kind }) => {
      const singularName = kind.toLowerCase();
      return { name: `${singularName}s`, singularName, namespaced: false, kind, verbs: ["create"] };
    });
}

const groups = [...new Set([apiGroup, ...reviews.map(({ group }) => group)])].map((name) => {
  const groupVersion = { groupVersion: `${name}/v1`, version: "v1" };
  return { name, versions: [groupVersion], preferredVersion: groupVersion };
});

const groupDocuments = groups.flatMap((group) => {
  const { groupVersion } = group.preferredVersion;
  const served = group.name === apiGroup ? resources : reviewResources(group.name);
  return [
    [`/apis/${group.name}`, { apiVersion: "v1", kind: "APIGroup", ...group }],
    [`/apis/${groupVersion}`, { apiVersion: "v1", kind: "APIResourceList", groupVersion, resources: served }],
  ];
});

const [major, minor] = version.split(".");

const documents: Record<string, object> = {
  "/version": { major, minor, gitVersion: `v${version}` },
  "/api": { kind: "APIVersions", versions: ["v1"] },
  // kubectl knows `kind: List` only if this group is served, and takes a group with no resource for a broken one.
  "/api/v1": {
    kind: "APIResourceList",
    groupVersion: "v1",
    resources: [
      { name: "namespaces", singularName: "namespace", namespaced: false, kind: "Namespace", verbs: ["list"] },
    ],
  },
  "/api/v1/namespaces": { apiVersion: "v1", kind: "NamespaceList", metadata: {}, items: [] },
  "/apis": { apiVersion: "v1", kind: "APIGroupList", groups },
  ...Object.fromEntries(groupDocuments),
};

/** API discovery, the version and the health checks. */
export const discoveryRoutes: readonly Route[] = [
  ...Object.entries(documents).map(
    ([path, document]): Route => ({ method: "get", path, access: "signed-in", handle: () => document }),
  ),
  {
    method: "get",
    path: "/",
    access: "open",
    handle: () => ({ name: "Sentinel", next: 'Run "sentinelctl get containers" on the server\'s machine.' }),
  },
  { method: "get", path: "/healthz", access: "open", handle: () => ({ status: "ok" }) },
  {
    method: "get",
    path: "/readyz",
    access: "open",
    handle({ isReady }) {
      if (isReady()) return { status: "ok" };
      throw new ApiError(
        "ServiceUnavailable",
        "The server is starting or stopping, or has lost Redis. Its log says which.",
      );
    },
  },
];
