import { parseReference, repositoryOf, valueAt, withoutTag } from "../../api/index.js";
import { stepBetween } from "../../rollout/index.js";

/** What a webhook says was pushed. An empty tag means any tag. */
export interface Push {
  image: string;
  tag: string;
}

export interface WebhookPayload {
  source: "dockerhub" | "ghcr" | "harbor" | "quay" | "registry" | "generic" | "unknown";
  pushes: Push[];
}

function textAt(value: unknown, path: string): string {
  const found = valueAt(value, path.split("."));
  return typeof found === "string" ? found : "";
}

function read(body: unknown): WebhookPayload | undefined {
  const hubName = textAt(body, "repository.repo_name");
  if (hubName) return { source: "dockerhub", pushes: [{ image: hubName, tag: textAt(body, "push_data.tag") }] };
  // GitHub has two events with the same payload.
  const published = valueAt(body, ["package"]) ?? valueAt(body, ["registry_package"]);
  if (textAt(published, "name")) {
    // The namespace may be owner/repository.
    const owner = textAt(published, "owner.login") || textAt(published, "namespace");
    const image = `ghcr.io/${owner}/${textAt(published, "name")}`.toLowerCase();
    const tag = textAt(published, "package_version.container_metadata.tag.name");
    return { source: "ghcr", pushes: [{ image, tag }] };
  }
  const resources = valueAt(body, ["event_data", "resources"]);
  if (Array.isArray(resources)) {
    // Harbor reports pulls and scans through the same hook.
    const pushed = /^(?:PUSH_ARTIFACT|pushImage)$/.test(textAt(body, "type")) ? resources : [];
    const pushes = pushed.map((resource) => {
      const [tagged = ""] = textAt(resource, "resource_url").split("@");
      // A push by digest has that for a tag.
      return { image: withoutTag(tagged), tag: textAt(resource, "tag").replace(/^sha\d+:.*/, "") };
    });
    return { source: "harbor", pushes };
  }
  const updated = valueAt(body, ["updated_tags"]);
  if (Array.isArray(updated)) {
    const image = textAt(body, "docker_url");
    return { source: "quay", pushes: updated.map((tag) => ({ image, tag: typeof tag === "string" ? tag : "" })) };
  }
  // A docker-registry reports pulls too, among them Sentinel's own checks, which must not trigger more checks.
  const events = valueAt(body, ["events"]);
  if (Array.isArray(events)) {
    const pushes = events
      .filter((event) => textAt(event, "action") === "push" && textAt(event, "target.tag"))
      .map((event) => ({
        image: `${textAt(event, "request.host")}/${textAt(event, "target.repository")}`,
        tag: textAt(event, "target.tag"),
      }));
    return { source: "registry", pushes };
  }
  const [tagged = ""] = textAt(body, "image").split("@");
  const image = withoutTag(tagged);
  const tag = textAt(body, "tag") || tagged.slice(image.length + 1);
  return image ? { source: "generic", pushes: [{ image, tag }] } : undefined;
}

/** Reads the JSON of a webhook. The source is unknown if it names no valid image. */
export function parseWebhook(body: unknown): WebhookPayload {
  const payload = read(body);
  const valid = payload?.pushes.every(({ image, tag }) => parseReference(`${image}:${tag || "latest"}`));
  return payload && valid ? payload : { source: "unknown", pushes: [] };
}

/** Returns a predicate for the references that a push affects: those with that tag, or that could update to it. */
export function affectedBy(pushes: readonly Push[]): (reference: string) => boolean {
  const tags = new Map<string, Set<string>>();
  for (const { image, tag } of pushes) {
    const reference = parseReference(`${image}:latest`);
    const repository = reference ? repositoryOf(reference) : "";
    tags.set(repository, (tags.get(repository) ?? new Set<string>()).add(tag));
  }
  return (text) => {
    const own = parseReference(text);
    if (!own) return false;
    return [...(tags.get(repositoryOf(own)) ?? [])].some((tag) => !tag || tag === own.tag || stepBetween(own.tag, tag));
  };
}
