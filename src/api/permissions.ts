const viewer = ["containers.view", "settings.view", "logs.view", "history.view"] as const;
const operator = [
  ...viewer,
  "containers.update",
  "containers.approve",
  "containers.rollback",
  "containers.manage",
] as const;
const admin = [...operator, "containers.exec", "settings.modify", "users.manage"] as const;

export type Permission = (typeof admin)[number];

export const builtInRoles: Record<"admin" | "operator" | "viewer" | "none", readonly Permission[]> = {
  admin,
  operator,
  viewer,
  none: [],
};

export function isBuiltInRole(name: string): name is keyof typeof builtInRoles {
  return Object.hasOwn(builtInRoles, name);
}
