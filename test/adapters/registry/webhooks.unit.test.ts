import { expect, test } from "vitest";
import { affectedBy, parseWebhook } from "../../../src/adapters/registry/index.js";

const ghcr = { name: "App", namespace: "Team", package_version: { container_metadata: { tag: { name: "2" } } } };
const event = (action) => ({ action, target: { repository: "app", tag: "2" }, request: { host: "reg.lan:5000" } });
const harbor = (type, tag, resource_url) => ({ type, event_data: { resources: [{ tag, resource_url }] } });
const digest = `sha256:${"a".repeat(64)}`;
const references = ["docker.io/team/app:2", "docker.io/team/app:edge", "ghcr.io/team/app:1", "reg.lan:5000/app:2"];

test.each([
  [{ push_data: { tag: "2" }, repository: { repo_name: "team/app" } }, "dockerhub", ["docker.io/team/app:2"]],
  [{ package: { ...ghcr, namespace: "Team/source", owner: { login: "Team" } } }, "ghcr", ["ghcr.io/team/app:1"]],
  [{ package: ghcr, repository: { name: "source" } }, "ghcr", ["ghcr.io/team/app:1"]],
  [{ registry_package: ghcr }, "ghcr", ["ghcr.io/team/app:1"]],
  [{ events: [event("push")] }, "registry", ["reg.lan:5000/app:2"]],
  [{ events: [event("pull")] }, "registry", []],
  [harbor("PUSH_ARTIFACT", "2", "reg.lan:5000/app:2"), "harbor", ["reg.lan:5000/app:2"]],
  [harbor("PUSH_ARTIFACT", digest, `reg.lan:5000/app@${digest}`), "harbor", ["reg.lan:5000/app:2"]],
  [harbor("PULL_ARTIFACT", "2", "reg.lan:5000/app:2"), "harbor", []],
  [{ docker_url: "reg.lan:5000/app", repository: "app", updated_tags: ["2"] }, "quay", ["reg.lan:5000/app:2"]],
  [{ image: "team/app" }, "generic", ["docker.io/team/app:2", "docker.io/team/app:edge"]],
  [{ image: "reg.lan:5000/app", tag: "2" }, "generic", ["reg.lan:5000/app:2"]],
  [{ image: "not an image" }, "unknown", []],
  [{ image: 7 }, "unknown", []],
  [null, "unknown", []],
])("%j comes from %s", (body, source, affected) => {
  const notice = parseWebhook(body);
  expect([notice.source, references.filter(affectedBy(notice.pushes))]).toEqual([source, affected]);
});
