import { GitBranch } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "wouter";
import { type ApiObject, GitRepository, gitFileAnnotation, gitRepositoryLabel, parseGitUrl } from "../../api/index.js";
import { useObject } from "../data/queries.js";
import { pathTo } from "../data/routes.js";

/** GitHub and GitLab show a file at this path, and Gitea and Forgejo redirect from it. */
function fileUrl({ spec, status }: GitRepository, file: string): string | undefined {
  const url = parseGitUrl(spec.url);
  if (!url || !status.commit) return undefined;
  const origin = url.scheme.startsWith("http") ? `${url.scheme}://${url.host}:${url.port}` : `https://${url.host}`;
  const repository = url.path.replace(/^\/|(\.git)?\/?$/g, "");
  const view = url.host === "bitbucket.org" ? "src" : "blob";
  return `${origin}/${repository}/${view}/${status.commit}/${file.split("/").map(encodeURIComponent).join("/")}`;
}

export function gitOwner({ metadata }: ApiObject): string | undefined {
  return metadata.labels?.[gitRepositoryLabel];
}

/** A notice for an object that a GitRepository manages, with a link to its file. */
export function GitNotice({ object }: { object: ApiObject }): ReactNode {
  const [owner, file = ""] = [gitOwner(object), object.metadata.annotations?.[gitFileAnnotation]];
  const repository = useObject(GitRepository, owner).data;
  const address = repository && fileUrl(repository, file);
  return (
    owner && (
      <div className="notice busy">
        <GitBranch />
        <div>
          Git owns this. It comes from{" "}
          {address ? (
            <a href={address} target="_blank" rel="noreferrer">
              {file}
            </a>
          ) : (
            file
          )}{" "}
          in <Link href={pathTo(GitRepository, owner)}>{owner}</Link>, and the next sync restores what that file
          declares.
        </div>
      </div>
    )
  );
}
