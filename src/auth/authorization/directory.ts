/** Who has been granted what. It reads the store's copy in memory, so an answer is cheap and never out of date. */

import {
  type ApiObject,
  builtInRoles,
  type Fleet,
  Group,
  isBuiltInRole,
  type Permission,
  Role,
  RoleBinding,
  User,
} from "../../api/index.js";
import type { Grant } from "../../api/kinds/index.js";

export function isEnabled(user: User | undefined): user is User {
  return user !== undefined && !user.spec.disabled && !user.metadata.deletionTimestamp;
}

function bySubject(objects: readonly ApiObject[]): Map<string, RoleBinding[]> {
  const index = new Map<string, RoleBinding[]>();
  for (const binding of objects as RoleBinding[]) {
    for (const { kind, name } of binding.spec.subjects) {
      const key = `${kind}/${name}`;
      if (!index.get(key)?.push(binding)) index.set(key, [binding]);
    }
  }
  return index;
}

export class Directory {
  constructor(private readonly fleet: Fleet) {}

  user(name: string): User | undefined {
    return this.fleet.get(User.plural, name)?.object as User | undefined;
  }

  /** The permissions of a built-in role or a Role. Undefined if there is none by that name. */
  role(name: string): readonly Permission[] | undefined {
    return isBuiltInRole(name) ? builtInRoles[name] : this.#live<Role>(Role.plural, name)?.spec.permissions;
  }

  /** The bindings that name a subject, whether or not it exists. */
  bindingsOf(kind: "User" | "Group", name: string): RoleBinding[] {
    return this.fleet.derive(RoleBinding.plural, bySubject).get(`${kind}/${name}`) ?? [];
  }

  /** What a user's bindings give them, beyond their own role. */
  boundTo({ metadata, spec }: User): Grant[] {
    const groups = spec.groups?.filter((name) => this.#live(Group.plural, name)) ?? [];
    return [...this.bindingsOf("User", metadata.name), ...groups.flatMap((name) => this.bindingsOf("Group", name))]
      .filter((binding) => !binding.metadata.deletionTimestamp)
      .map((binding) => ({ permissions: this.role(binding.spec.role) ?? [], scope: binding.spec.scope }));
  }

  /** A finalizer can keep a deleted object in the store, but it must grant nothing. */
  #live<T extends ApiObject>(plural: string, name: string): T | undefined {
    const object = this.fleet.get(plural, name)?.object;
    return object?.metadata.deletionTimestamp ? undefined : (object as T | undefined);
  }
}
