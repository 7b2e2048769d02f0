import {
  builtInRoles,
  type Fleet,
  indexOn,
  type Labeled,
  matchesScope,
  type Permission,
  RoleBinding,
  type Scope,
  sameJson,
} from "../../api/index.js";
import type { Grant, Rights, ScopeQuery } from "../../api/kinds/index.js";
import { type Caller, demand, forbidden, isAdmin } from "../../apiserver/caller.js";
import { authorOf, callerFor, demandGrant, demandRole } from "./caller.js";
import { Directory } from "./directory.js";
import { scopeQueries } from "./scopes.js";

const bindingsBy = indexOn(RoleBinding, ({ spec }) => [spec.scope?.hostSelector && "host"]);

/** A caller as the descriptors of kinds see them. */
export class CallerRights implements Rights {
  readonly #directory: Directory;
  readonly username: string;
  readonly user: string | undefined;
  readonly author: string;
  readonly isLimited: boolean;

  constructor(
    private readonly fleet: Fleet,
    private readonly caller: Caller,
  ) {
    this.#directory = new Directory(fleet);
    this.username = caller.username;
    this.user = caller.user;
    this.author = authorOf(caller);
    this.isLimited = caller.limited ?? false;
  }

  get isAdmin(): boolean {
    return isAdmin(this.caller);
  }

  can(permission: Permission): boolean {
    return this.caller.can(permission);
  }

  ofUser(name: string): Rights | undefined {
    const user = this.#directory.user(name);
    const caller = user && callerFor(user, () => user, this.#directory);
    return caller && new CallerRights(this.fleet, caller);
  }

  demand(permission: Permission, action: string): void {
    demand(this.caller, permission, action);
  }

  demandInScope(permission: Permission, action: string, test: (query: ScopeQuery) => boolean): void {
    if (this.can(permission) || scopeQueries(this.fleet, this.caller, permission).some(test)) return;
    throw forbidden(this.caller, permission, action);
  }

  demandAdmin(action: string): void {
    this.demandGrant({ permissions: builtInRoles.admin }, action);
  }

  demandGrant(grant: Grant, action: string): void {
    demandGrant(this.caller, grant, action);
  }

  demandRole(role: string, scope?: Scope): void {
    demandRole(this.#directory, this.caller, role, scope);
  }

  demandBindings(kind: "User" | "Group", name: string, action: string): void {
    for (const { spec } of this.#directory.bindingsOf(kind, name)) this.#demandBound(spec.role, spec.scope, action);
  }

  demandHostLabels(from: Labeled | undefined, to: Labeled): void {
    if (from && sameJson(from.labels ?? {}, to.labels ?? {})) return;
    this.demand("settings.modify", `add or relabel Host "${to.name}"`);
    for (const { metadata, spec } of bindingsBy(this.fleet, "host")) {
      const { hostSelector, containerSelector } = spec.scope ?? {};
      if (!matchesScope(hostSelector, to) || (from && matchesScope(hostSelector, from))) continue;
      const action = `bring Host "${to.name}" into the scope of RoleBinding "${metadata.name}"`;
      this.#demandBound(spec.role, { containerSelector }, action);
    }
  }

  /** A role that does not exist yet could turn out to be anything. */
  #demandBound(role: string, scope: Scope | undefined, action: string): void {
    this.demandGrant({ permissions: this.#directory.role(role) ?? builtInRoles.admin, scope }, action);
  }
}
