/** The MAC addresses that a user chose, which Docker's inspect does not tell from generated ones. */
import { posix } from "node:path";
import * as v from "valibot";
import { type Docker, type Inspection, parseContainerMode, readHostFile } from "../../docker/index.js";

const endpointSchema = v.object({ DesiredMacAddress: v.string() });
const storedSchema = v.pipe(
  v.string(),
  v.parseJson(),
  v.object({ NetworkSettings: v.object({ Networks: v.record(v.string(), endpointSchema) }) }),
);
const maxStoredBytes = 16 * 2 ** 20;

/** From API 1.44 a MAC address can be chosen on any network, but inspect tells of that only for the main one. */
export function mayHideMac({ HostConfig: { NetworkMode = "" }, NetworkSettings }: Inspection, api: number): boolean {
  const main = NetworkMode.replace(/^default$/, "bridge");
  return api >= 44 && !parseContainerMode(main) && Object.keys(NetworkSettings.Networks).some((name) => name !== main);
}

/** Docker keeps them in a file beside the container's hostname file, which exists from the first start. */
export async function readChosenMacs(docker: Docker, container: Inspection): Promise<Inspection> {
  if (!container.HostnamePath) return container;
  const path = posix.join(posix.dirname(container.HostnamePath), "config.v2.json");
  const stored = v.safeParse(storedSchema, String(await readHostFile(docker, container, path, maxStoredBytes)));
  if (!stored.success) return container;
  const chosen = Object.entries(stored.output.NetworkSettings.Networks).filter(([, own]) => own.DesiredMacAddress);
  return { ...container, ChosenMacs: Object.fromEntries(chosen.map(([name, own]) => [name, own.DesiredMacAddress])) };
}
