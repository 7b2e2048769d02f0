import { formatCsvLine } from "./csv.js";

export const auditOutcomes = ["success", "denied", "failure"] as const;

/** One line of the audit log. It holds no value from a request's body. */
export interface AuditEntry {
  /** Pass it as `before` to get the entries that precede this one. */
  id: string;
  time: string;
  user: string;
  /** The client's IP address. Absent where the server acted on someone's behalf. */
  address?: string;
  /** A verb such as `update` or `approve`, an event such as `sign-in`, or a method and a route. */
  action: string;
  /** `<plural>/<name>` where it is an object. */
  target?: string;
  outcome: (typeof auditOutcomes)[number];
  /** Of the HTTP reply. */
  status?: number;
  detail?: string;
  /** The objects that changed, each with the names of the fields that did. */
  changes?: string[];
}

const columns = ["time", "user", "address", "action", "target", "outcome", "status", "detail"] as const;

export const auditCsv = {
  header: formatCsvLine([...columns, "changes"]),
  row: (entry: AuditEntry): string => formatCsvLine([...columns.map((name) => entry[name]), entry.changes?.join("; ")]),
};
