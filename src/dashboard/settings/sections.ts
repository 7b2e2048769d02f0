import type { Kind, Permission } from "../../api/index.js";

export interface Section {
  label: string;
  permission: Permission;
  /** The kinds that it lists, by their plurals. */
  lists?: string[];
  /** The fields of Settings that it edits. General has those that no other section does. */
  fields?: string[];
  /** A URL to configure in the other service: its label, and its path on this server. */
  address?: [what: string, path: string];
  startsGroup?: true;
}

const [settings, users] = ["settings.view", "users.manage"] as const;

export const sections: Record<string, Section> = {
  general: { label: "General", permission: settings },
  cluster: { label: "Cluster", permission: settings, fields: ["cluster", "advertise"] },
  mail: { label: "Mail and sign-up", permission: settings, fields: ["smtp", "signUp"] },
  registries: { label: "Registries", permission: settings, lists: ["registries"], startsGroup: true },
  notifiers: { label: "Notifiers", permission: settings, lists: ["notifiers"] },
  connectors: { label: "Connectors", permission: settings, lists: ["connectors"] },
  git: { label: "Git", permission: settings, lists: ["gitrepositories"] },
  webhook: {
    label: "Webhook",
    permission: settings,
    fields: ["webhookEnabled"],
    address: ["The URL to call after a push", "/api/webhook"],
  },
  secrets: { label: "Secrets", permission: settings, lists: ["secrets"] },
  users: { label: "Users", permission: users, lists: ["users"], startsGroup: true },
  groups: { label: "Groups", permission: users, lists: ["groups"] },
  roles: { label: "Roles", permission: users, lists: ["roles", "rolebindings"] },
  sso: {
    label: "Single sign-on",
    permission: users,
    lists: ["identityproviders"],
    address: ["The redirect URL to register with a provider", "/api/auth/oidc/callback"],
  },
  scim: {
    label: "SCIM",
    permission: users,
    lists: ["scimconnections"],
    address: ["The base URL to give a directory", "/api/auth/scim/v2"],
  },
  jwt: { label: "JWTs", permission: settings, fields: ["jwt"] },
  objects: { label: "All objects", permission: settings, startsGroup: true },
};

/** The page that lists a kind. */
export function listPage({ plural }: Kind): [label: string, path: string] {
  if (plural === "updatepolicies") return ["Policies", "/policies"];
  if (plural === "hosts") return ["Cluster", "/cluster"];
  const [name, section] = Object.entries(sections).find(([, { lists }]) => lists?.includes(plural)) ?? [];
  return section ? [section.label, `/settings/${name}`] : ["All objects", `/settings/objects?kind=${plural}`];
}
