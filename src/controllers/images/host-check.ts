/** Checks an image through a host's engine, which can look up a tag or a digest but cannot list tags. */
import { RegistryError } from "../../adapters/registry/index.js";
import { findCondition, Image, isApiError, second, withoutTag } from "../../api/index.js";
import type { AgentAnswer } from "../../apiserver/index.js";
import { imageName } from "../../rollout/index.js";
import type { Context } from "../runtime/index.js";
import type { Inspection } from "./inspect.js";
import type { ImageUsage } from "./usage.js";

const timeout = 70 * second;

/** Throws RegistryError. A failure keeps the reason of the server's own check, which is the one to fix first. */
export async function checkOnHost(
  host: string,
  { spec: { reference }, status }: Pick<Image, "spec" | "status">,
  usage: ImageUsage,
  { agents, cache }: Context,
): Promise<Inspection> {
  const failure = (why: string): RegistryError => {
    const { reason, message = "" } =
      findCondition(cache(Image).get(imageName(reference))?.status.conditions ?? [], "Ready") ?? {};
    const kept = reason === "Blocked" || reason === "NotFound" || reason === "InvalidResponse" ? reason : "Unreachable";
    return new RegistryError(kept, `${message} The host's engine was asked too. ${why}`.trim());
  };
  const ask = (image: string): Promise<AgentAnswer<"inspect">> =>
    agents()
      .ask(host, { verb: "inspect", image }, timeout)
      .catch((error: unknown) => {
        throw isApiError(error) ? failure(error.message) : error;
      });

  const { digest, platforms } = await ask(reference);
  if (!digest && !status.digest) throw failure("It does not find the tag either.");
  const running: Inspection["running"] = [];
  for (const other of usage.runningDigests.filter((each) => each !== digest)) {
    const known = other === status.digest || status.running?.some((record) => record.digest === other && record.found);
    running.push({ digest: other, found: known || (await ask(`${withoutTag(reference)}@${other}`)).digest === other });
  }
  // An engine gives only the digest of the whole image.
  return {
    current: digest ? { digest, platforms: platforms.map((platform) => ({ platform, digest })) } : undefined,
    running,
  };
}
