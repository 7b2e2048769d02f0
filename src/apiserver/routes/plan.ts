import { ApiError, Container, isObjectName, Rollout } from "../../api/index.js";
import { forecast } from "../../rollout/index.js";
import { system } from "../caller.js";
import { queryParameter, type Route } from "../http/route.js";
import { loadTargets } from "./targets.js";

export const planRoute: Route = {
  method: "get",
  path: "/api/plan",
  access: "signed-in",
  async handle(call) {
    const { request, objects, clock } = call;
    const only = queryParameter(request, "host");
    if (only && !isObjectName(only)) throw new ApiError("BadRequest", "host must be the name of a Host.");
    const containers = (await objects.list(Container, { fieldSelector: only && `spec.host=${only}` })).items;
    const targetOf = await loadTargets(call, only, objects);
    // A scoped caller's containers can be governed by Rollouts that the caller cannot see, whose messages name other hosts.
    const visible = objects.permitted(Rollout.readPermission);
    const redact = (rollout: Rollout): Rollout =>
      visible(rollout) ? rollout : { ...rollout, status: { ...rollout.status, message: undefined } };
    const { items: all } = await objects.as(system).list(Rollout);
    const rollouts = new Map(all.map((rollout) => [rollout.metadata.name, redact(rollout)]));
    const items = containers.flatMap((container) => {
      const { spec, status } = container;
      const target = targetOf(container);
      if (!target) return [];
      const { policy } = target;
      const { image, digest, rollout, stack } = status.update;
      const what = { host: spec.host, container: spec.name, image: status.image, target: image, digest, rollout };
      return {
        ...what,
        stack: stack?.name,
        members: stack?.members.map((member) => member.container),
        mode: policy.mode,
        source: policy.source,
        policy: policy.name,
        ...forecast(target, rollouts.get(rollout ?? ""), clock.now()),
      };
    });
    return { items };
  },
};
