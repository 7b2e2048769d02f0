import {
  type Cause,
  type GitRepository,
  gitPathParts,
  invalidField,
  isLoopbackName,
  parseDuration,
  parseGitUrl,
  sameJson,
  second,
  valueAt,
} from "../index.js";
import type { Descriptor } from "./descriptor.js";

/** What git check-ref-format forbids, and a leading "-". */
const badRef = /^$|^[-/]|[/.]$|(^|\/)\.|\.lock(\/|$)|\.\.|\/\/|@\{|[\p{Cc} ~^:?*[\\]/u;

/** The URL is never quoted, since it may have a password in it. */
function urlProblem({ url, insecure }: GitRepository["spec"]): string | undefined {
  const parsed = parseGitUrl(url);
  if (!parsed || (parsed.user && parsed.scheme !== "ssh")) {
    return "must look like https://host/path, ssh://git@host/path or git@host:path; credentials go in a Secret, named by secretRef";
  }
  const plain = parsed.scheme === "http" || parsed.scheme === "git";
  if (!plain || insecure || isLoopbackName(parsed.host)) return undefined;
  return "is not encrypted, so anyone on the way could forge a commit; use HTTPS or SSH, or set insecure";
}

function validate({ metadata, spec }: GitRepository): Cause[] {
  const refProblem = (ref: string | undefined): string | false =>
    ref !== undefined && badRef.test(ref) && "must be a name that Git allows, such as main or release/1.2";
  const problems = {
    "metadata.name": metadata.name?.length > 63 && "must be at most 63 characters, since it becomes a label",
    "spec.url": urlProblem(spec),
    "spec.branch": refProblem(spec.branch),
    "spec.tag": spec.tag && spec.branch ? "cannot be used with branch; keep one of them" : refProblem(spec.tag),
    "spec.path":
      !gitPathParts(spec.path) && 'must be a path within the repository, with "/" between folders and no ".."',
    "spec.interval": parseDuration(spec.interval) < second && "must be at least 1s",
    "spec.pruneHosts": spec.pruneHosts && !spec.prune && "has no effect without prune; set both, or neither",
  };
  return Object.entries(problems).flatMap(([field, message]) => (message ? invalidField(field, message) : []));
}

export const descriptor: Descriptor<GitRepository> = {
  validate,
  // Whoever decides what is fetched can do all that the role allows, so they must have that role, and are recorded.
  admit(next, { before, rights }) {
    const { object, hidden } = next;
    const earlier = before?.object.spec;
    // Suspending grants nothing. Resuming does.
    const harmless = earlier && { ...earlier, suspend: earlier.suspend || object.spec.suspend };
    if (sameJson(object.spec, harmless)) return next;
    rights.demandRole(object.spec.role);
    return { object: { ...object, status: { ...object.status, declaredBy: rights.user } }, hidden };
  },
  protectedStatus: ["declaredBy"],
  // One token may serve many repositories on its server.
  secretAddress(spec) {
    const url = parseGitUrl(String(valueAt(spec, ["url"])));
    return url && `${url.scheme}://${url.host}:${url.port}`;
  },
  display: { noun: "Git repository", commonFields: ["branch", "path", "secretRef", "role", "prune"] },
};
