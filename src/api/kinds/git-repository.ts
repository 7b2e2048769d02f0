import { type Cause, type GitRepository, gitPathParts, parseDuration, parseGitUrl, second } from "../api/index.js";

/** What git check-ref-format forbids, and a leading "-". */
const badRef = /^$|^[-/]|[/.]$|(^|\/)\.|\.lock(\/|$)|\.\.|\/\/|@\{|[\p{Cc} ~^:?*[\\]/u;

/** The URL is never quoted, since it may have a password in it. */
function urlFault({ url, insecure }: GitRepository["spec"]): string | undefined {
  const parsed = parseGitUrl(url);
  if (!parsed || (parsed.user && parsed.scheme !== "ssh")) {
    return "must look like https://host/path, ssh://git@host/path or git@host:path; credentials go in a Secret, named by secretRef";
  }
  const plain = parsed.scheme === "http" || parsed.scheme === "git";
  if (!plain || insecure || /^(localhost|127(\.\d+){3}|\[::1\])$/.test(parsed.host)) return undefined;
  return "is not encrypted, so anyone on the way could forge a commit; use HTTPS or SSH, or set insecure";
}

export function checkGitRepository({ metadata, spec }: GitRepository): Cause[] {
  const refFault = (ref: string | undefined): string | false =>
    ref !== undefined && badRef.test(ref) && "must be a name that Git allows, such as main or release/1.2";
  const faults = {
    "metadata.name": metadata.name?.length > 63 && "must be at most 63 characters, since it becomes a label",
    "spec.url": urlFault(spec),
    "spec.branch": refFault(spec.branch),
    "spec.tag": spec.tag && spec.branch ? "cannot be used with branch; keep one of them" : refFault(spec.tag),
    "spec.path":
      !gitPathParts(spec.path) && 'must be a path within the repository, with "/" between folders and no ".."',
    "spec.interval": parseDuration(spec.interval) < second && "must be at least 1s",
    "spec.pruneHosts": spec.pruneHosts && !spec.prune && "has no effect without prune; set both, or neither",
  };
  return Object.entries(faults).flatMap(([field, message]) =>
    message ? { reason: "FieldValueInvalid", field, message } : [],
  );
}
