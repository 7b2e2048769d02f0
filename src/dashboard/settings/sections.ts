import type { Kind, Permission } from "../../api/index.js";

export interface Section {
  label: string;
  needs: Permission;
  /** The kinds that it lists, by their plurals. */
  lists?: string[];
  /** The fields of Settings that it edits. General has those that no other section does. */
  fields?: string[];
  /** What to give the other side, and its path on this server. */
  address?: [what: string, path: string];
  startsGroup?: true;
}

const [settings, users] = ["settings.view", "users.manage"] as const;

export const sections: Record<string, Section> = {
  general: { label: "General", needs: settings },
  cluster: { label: "Cluster address", needs: settings, fields: ["advertise"] },
  mail: { label: "Mail and sign-up", needs: settings, fields: ["smtp", "signUp"] },
  registries: { label: "Registries", needs: settings, lists: ["registries"], startsGroup: true },
  notifiers: { label: "Notifiers", needs: settings, lists: ["notifiers"] },
  connectors: { label: "Connectors", needs: settings, lists: ["connectors"] },
  git: { label: "Git", needs: settings, lists: ["gitrepositories"] },
  webhook: {
    label: "Webhook",
    needs: settings,
    fields: ["webhookEnabled"],
    address: ["The URL to call after a push", "/api/webhook"],
  },
  secrets: { label: "Secrets", needs: settings, lists: ["secrets"] },
  users: { label: "Users", needs: users, lists: ["users"], startsGroup: true },
  groups: { label: "Groups", needs: users, lists: ["groups"] },
  roles: { label: "Roles", needs: users, lists: ["roles", "rolebindings"] },
  sso: {
    label: "Single sign-on",
    needs: users,
    lists: ["identityproviders"],
    address: ["The redirect URL to register with a provider", "/api/auth/oidc/callback"],
  },
  scim: {
    label: "SCIM",
    needs: users,
    lists: ["scimconnections"],
    address: ["The base URL to give a directory", "/api/auth/scim/v2"],
  },
  jwt: { label: "JWTs", needs: settings, fields: ["jwt"] },
  objects: { label: "All objects", needs: settings, startsGroup: true },
};

/** The page that lists a kind. */
export function listOf({ plural }: Kind): [label: string, path: string] {
  if (plural === "updatepolicies") return ["Policies", "/policies"];
  if (plural === "hosts") return ["Cluster", "/cluster"];
  const [name, section] = Object.entries(sections).find(([, { lists }]) => lists?.includes(plural)) ?? [];
  return section ? [section.label, `/settings/${name}`] : ["All objects", `/settings/objects?kind=${plural}`];
}
