/** Engine responses for tests that need no engine. */
import * as v from "valibot";
import { type Daemon, imageSchema, inspectionSchema } from "../../src/agent/docker/index.js";

export const daemon: Daemon = {
  id: "engine",
  hostname: "host",
  api: 47,
  podman: false,
  cgroupV2: true,
  containerdStore: false,
};

export const idOf = (name: string) => Buffer.from(name).toString("hex").padEnd(64, "0");

/** A running container, with these fields in place of the defaults. */
export function container(name: string, fields = {}) {
  const defaults = { Image: "sha256:old", State: { Status: "running", Running: true }, Config: {}, HostConfig: {} };
  return v.parse(inspectionSchema, { Id: idOf(name), Name: name, ...defaults, ...fields });
}

export const image = (Config = {}) => v.parse(imageSchema, { Id: "sha256:old", Config });
