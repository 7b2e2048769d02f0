import type { ApiObject, Cause, Container, Fleet, Kind, Labeled, Permission, Scope, Stored } from "../index.js";
import { invalidField } from "../index.js";

/**
 * What is particular to a kind, beyond the schema, columns and permissions that its CRD gives. Every member is optional.
 * A write meets the hooks in this order: `validate`, `admit`, `protectSpec`, `scope`, `authorize`, `claims`.
 */
export interface Descriptor<T extends ApiObject = ApiObject> extends AdmissionHooks<T> {
  /** The rules that a schema cannot express. It sees only objects that fit the schema, and clients run it too. */
  validate?(object: T): Cause[];
  /** Sees a change of the spec by anybody but the server, admins included, and says why if it is refused. */
  protectSpec?(before: T | undefined, after: T, username: string): { field: string; remedy: string } | undefined;
  /** Fields of the status that prove something, such as who approved. Not even an admin may write them. */
  protectedStatus?: string[];
  /** Without it, the kind is closed to callers whose RoleBinding has a scope. */
  scope?: {
    includes(object: T, query: ScopeQuery): boolean;
    /** The other kinds that `includes` reads. A scoped watch is checked again when one of them changes. */
    dependsOn?: Kind[];
  };
  /** Part of each object needs a second permission. Readers who lack it on an object get what `apply` returns. */
  redaction?: { permission: Permission; apply(object: T): T };
  /**
   * Demands what a write needs besides the kind's write permission, so that nobody gains rights by it. Taking a right
   * away needs as much as granting it. Admins are not asked.
   */
  authorize?(edit: Edit<T>, rights: Rights, fleet: Fleet): void;
  /** Where a spec sends the Secrets that it names. By default: its url, issuer, host and port. */
  secretAddress?(spec: unknown): string | undefined;
  /** Each field of the spec names its own Secrets and addresses, and is checked apart from the others. */
  secretsPerField?: true;
  /** The server creates the only object of the kind, so nothing offers to create, delete or prune it. */
  singleton?: true;
  /** Applying the manifest again would not undo a deletion, so `apply --prune` skips the kind unless it is named. */
  keepOnPrune?: true;
  /** `sentinelctl export` leaves the kind out. */
  skipOnExport?: true;
  display?: Display<T>;
}

export interface AdmissionHooks<T extends ApiObject = ApiObject> {
  /** Sees each valid create and update on the server. Returns what is to be stored, or throws an ApiError. */
  admit?(next: Stored<T>, request: { before: Stored<T> | undefined; rights: Rights; now: number }): Stored<T>;
  /**
   * Keys that only one object of the kind may hold, and by which it can be found. They are written atomically with the
   * object. A key appears in the error that a second claimant gets.
   */
  claims?(stored: Stored<T>): string[];
}

/** How the dashboard shows a kind. */
interface Display<T extends ApiObject> {
  /** As in "New policy". By default: the kind's name, in words. */
  noun?: string;
  /** By default: the CRD's description. */
  description?: string;
  /** By default: the object's name. */
  title?(object: T): string | undefined;
  /** Goes under the title in a list. */
  subtitle?(object: T): string | undefined;
  /** Which of the CRD's columns a list shows. By default: those that sentinelctl prints, without Age. */
  columns?: string[];
  /** The fields of the spec that the form shows at once, after the required ones. By default: all. */
  commonFields?: string[];
  /** The form edits the labels too. */
  editLabels?: true;
  deletionWarning?: string;
}

/** One staged write. `after` is absent for a write that begins or ends a deletion. */
export interface Edit<T extends ApiObject = ApiObject> {
  before: Stored<T> | undefined;
  after: Stored<T> | undefined;
}

/** Asks whether one of a caller's scopes gives them a permission on an object. */
export interface ScopeQuery {
  fleet: Fleet;
  scope: Scope;
  permission: Permission;
  /** The answer for an object of any kind. */
  includes(object: ApiObject): boolean;
  /** The containers that run an Image, or would move to it. */
  containersUsing(imageName: string): readonly Container[];
}

export interface Grant {
  permissions: readonly Permission[];
  /** Absent for everywhere. */
  scope?: Scope;
}

/** What the author of a write may do. Each `demand` throws Forbidden, with `action` completing "may not ...". */
export interface Rights {
  readonly username: string;
  /** The name of the User whose rights these are. */
  readonly user: string | undefined;
  /** Who a Secret's `status.writtenBy` would name. */
  readonly author: string;
  /** Whether these may be less than that User's rights, as a narrowed token's are. */
  readonly isLimited: boolean;
  readonly isAdmin: boolean;
  /** Whether they have the permission everywhere. */
  can(permission: Permission): boolean;
  /** The rights of another User, if there is one by that name. */
  ofUser(name: string): Rights | undefined;
  demand(permission: Permission, action: string): void;
  /** Demands the permission everywhere, or in a scope that passes the test. */
  demandInScope(permission: Permission, action: string, test: (query: ScopeQuery) => boolean): void;
  demandAdmin(action: string): void;
  demandGrant(grant: Grant, action: string): void;
  demandRole(role: string, scope?: Scope): void;
  /** Demands all that RoleBindings give to a subject. */
  demandBindings(kind: "User" | "Group", name: string, action: string): void;
  /** Demands the role of each RoleBinding whose scope a host would enter by being added or relabeled. */
  demandHostLabels(from: Labeled | undefined, to: Labeled): void;
}

/** The object before and after an edit, as far as each exists. */
export function versionsOf<T extends ApiObject>({ before, after }: Edit<T>): T[] {
  return [before, after].flatMap((stored) => stored?.object ?? []);
}

/** For `validate`: a cause for each rule that is broken. `field` is a path within the spec. */
export function specCauses(rules: [isBroken: unknown, field: string, message: string][]): Cause[] {
  return rules.flatMap(([isBroken, field, message]) => (isBroken ? [invalidField(`spec.${field}`, message)] : []));
}
