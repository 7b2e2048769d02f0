import { until } from "../../lab/processes.js";
import type { TestServer } from "../../server/index.js";

export function leads({ logs }: TestServer): boolean {
  return logs.findLast(({ msg }) => /^this server (no longer )?leads/.test(`${msg}`))?.msg === "this server leads";
}

/** Waits until exactly one of them leads. */
export async function leaderFirst<Server extends TestServer>(servers: Server[]): Promise<Server[]> {
  await until("one leader", () => servers.filter(leads).length === 1);
  return servers.toSorted((a, b) => Number(leads(b)) - Number(leads(a)));
}
