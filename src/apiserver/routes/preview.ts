import {
  ApiError,
  Container,
  Host,
  isApiError,
  kinds,
  type Preview,
  type SelectedContainer,
  UpdatePolicy,
} from "../../api/index.js";
import { resolvePolicy, selects } from "../../rollout/index.js";
import { system } from "../caller.js";
import { writeOptions } from "../http/options.js";
import { bodyFields, type Call, queryParameter, type Route } from "../http/route.js";
import type { Submission } from "../objects/objects.js";

const maxItems = 100;

async function previewSelection({ objects, settings }: Call, draft: UpdatePolicy): Promise<Preview["selection"]> {
  const { name } = draft.metadata;
  // A policy that the caller cannot see still decides which one governs.
  const others = (await objects.as(system).list(UpdatePolicy)).items.filter(({ metadata }) => metadata.name !== name);
  const [policies, spec] = [[draft, ...others], settings()];
  const selected: SelectedContainer[] = [];
  for (const container of (await objects.list(Container)).items) {
    const host = objects.peek(Host, container.spec.host)?.object;
    if (!host || !selects(draft, container, host)) continue;
    const { mode, source, name: policy } = resolvePolicy(container, host, policies, spec);
    const where = { name: container.metadata.name, host: container.spec.host, container: container.spec.name };
    selected.push({ ...where, image: container.status.image, mode, source, policy });
  }
  return {
    containers: selected.length,
    hosts: new Set(selected.map(({ host }) => host)).size,
    governed: selected.filter(({ policy }) => policy === name).length,
    items: selected.slice(0, maxItems),
  };
}

/** Tries a write and stores nothing. The body is a new object or, with the parameter `name`, a merge patch. */
export const previewRoute: Route = {
  method: "post",
  path: "/api/preview",
  access: "signed-in",
  async handle(call): Promise<Preview> {
    const { request, objects } = call;
    if (!writeOptions(request).dryRun) throw new ApiError("BadRequest", "A preview is a dry run. Add ?dryRun=All.");
    const body = bodyFields(request);
    const kind = kinds.find((each) => each.kind === body.kind);
    if (!kind) throw new ApiError("BadRequest", "The body must be an object of a kind that the API has.");
    const name = queryParameter(request, "name");
    const submission: Submission = name ? { verb: "patch", name, body } : { verb: "create", body };
    try {
      if (kind.kind === UpdatePolicy.kind) {
        const policy = await objects.submit(UpdatePolicy, submission, { dryRun: true });
        return { causes: [], selection: await previewSelection(call, policy) };
      }
      await objects.submit(kind, submission, { dryRun: true });
      return { causes: [] };
    } catch (error) {
      if (!isApiError(error, "Invalid", "BadRequest", "AlreadyExists", "Conflict", "NotFound")) throw error;
      const field = error.reason === "AlreadyExists" ? "metadata.name" : "";
      return { causes: error.details?.causes ?? [{ reason: error.reason, field, message: error.message }] };
    }
  },
};
