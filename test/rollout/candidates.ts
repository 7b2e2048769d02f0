import type { Container, ContainerUpdate, Host, Rollout, Settings } from "../../src/api/index.js";
import { type Candidate, rolloutCandidate } from "../../src/rollout/gates/index.js";
import type { EffectivePolicy } from "../../src/rollout/index.js";

export const noon = "2030-01-01T12:00:00.000Z";

/** A rollout's update of `one/web` at noon, with every gate open. Each call makes new objects, for a test to change. */
export function openCandidate(): Candidate {
  const update = { state: "Available", image: "web:2", digest: "sha256:new", firstSeen: noon, rollout: "web-2" };
  const container = {
    metadata: { name: "one.web" },
    spec: { host: "one", name: "web" },
    status: { image: "web:1", digest: "sha256:old", previous: { image: "web:0", digest: "sha256:older" }, update },
  } as Container;
  const host = {
    metadata: { name: "one" },
    spec: { state: "Active" },
    status: { features: ["rollback"], conditions: [{ type: "Ready", status: "True" }] },
  } as Host;
  const rollout = {
    metadata: { name: "web-2" },
    spec: { policy: "shop", image: "web:2", digest: "sha256:new" },
    status: { phase: "Progressing" },
  } as Rollout;
  const policy = { name: "shop", mode: "auto", minAge: 0, windows: [], timeZone: "UTC" } as EffectivePolicy;
  const settings = {} as Settings["spec"];
  return rolloutCandidate({ container, host, policy, settings, history: [] }, rollout, Date.parse(noon));
}

/** An update of that container to the same digest. */
export function containerUpdate(status: object, spec: object = {}): ContainerUpdate {
  return {
    metadata: { name: "one.web.1", creationTimestamp: noon },
    spec: { host: "one", container: "web", action: "Update", image: "web:2", digest: "sha256:new", ...spec },
    status,
  } as ContainerUpdate;
}
