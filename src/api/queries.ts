/** The shapes of /api/query and /api/preview. */
import type { AuditEntry } from "./audit.js";
import type { Cause, Status } from "./errors.js";
import type { ApiObject } from "./objects.js";
import type { Permission } from "./permissions.js";

/** A field that is absent counts as "". `below` and `above` compare text, which suits times. */
export interface Filter {
  field: string;
  in?: string[];
  notIn?: string[];
  below?: string;
  above?: string;
  /** An object that passes this one passes too. */
  or?: Omit<Filter, "or">;
}

/** Fields are paths such as spec.host, status.labels[com.example/team] or status.conditions.Ready.status. */
export interface Query {
  /** A plural; rollouts/NAME/hosts, which takes no other field; or audit, which takes `parameters` and `limit`. */
  resource: string;
  /** For audit: the filters of /api/audit, and `before`. */
  parameters?: Record<string, string>;
  labelSelector?: string;
  /** Keeps, before `where` applies, only the newest object for each value of this field. */
  newestBy?: string;
  where?: Filter[];
  /** Each word must be in one of the fields of `searchIn`, in any case. */
  search?: string;
  searchIn?: string[];
  /** A leading "-" reverses a field. Ties are sorted by name. */
  sort?: string[];
  offset?: number;
  limit?: number;
  /** Counts every match, on the page or not, by the value of each of these fields. */
  countBy?: string[];
}

export interface Page<T extends ApiObject = ApiObject> {
  total: number;
  items: T[];
  counts: Record<string, Record<string, number>>;
  /** For each permission that the caller has in a scope only, the names of the items that it covers. */
  scoped: Partial<Record<Permission, string[]>>;
}

export interface RolloutCell {
  host: string;
  state: "Waiting" | "Away" | "Updating" | "OnProbation" | "Updated" | "Failed" | "Undone";
  /** The ContainerUpdate that explains the state. */
  attempt?: string;
}

/** Hosts are in the order in which they began. Which of the waiting ones goes next is not decided until it does. */
export interface RolloutHosts {
  steps: { soak: number; cells: RolloutCell[] }[];
}

export interface AuditPage {
  items: AuditEntry[];
  /** Pass it as `before` for the next page. */
  next?: string;
}

/** The answer to the query at one index in the request. */
export type Answer = { index: number } & ({ result: Page | RolloutHosts | AuditPage } | { error: Status });

export interface SelectedContainer {
  /** Of the Container object. */
  name: string;
  host: string;
  container: string;
  image: string;
  /** What would decide its mode, and which policy would govern it. That may be one with a higher priority. */
  mode: string;
  source: string;
  policy?: string;
}

export interface Preview {
  /** Empty if the write would succeed. */
  causes: Cause[];
  /** For a valid UpdatePolicy. `items` has the first of the containers. */
  selection?: { containers: number; hosts: number; governed: number; items: SelectedContainer[] };
}
