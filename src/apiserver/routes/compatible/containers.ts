import { Container, moveOf } from "../../../api/index.js";
import { containerKey } from "../../../rollout/index.js";
import { type Call, pathParameter, queryParameter } from "../../http/route.js";
import { startNow } from "../containers.js";
import { getUpdatableByKey, Hosts, listBusyContainers } from "./fleet.js";

export async function listContainers(call: Call): Promise<object[]> {
  const hosts = await Hosts.of(call);
  const busy = await listBusyContainers(call);
  return (await call.objects.list(Container)).items.map((container) => {
    const { spec, status } = container;
    return {
      id: status.id ?? "",
      name: spec.name,
      image: status.image,
      policy: status.policy?.mode ?? call.settings().defaultPolicy,
      state: status.state ?? "",
      maintenance: busy.has(containerKey(container)),
      stack: status.labels?.["com.docker.compose.project"],
      ...hosts.fields(spec.host),
      urls: status.urls,
    };
  });
}

export async function updateContainer(call: Call): Promise<object> {
  const name = pathParameter(call.request, "name");
  const host = queryParameter(call.request, "host");
  const container = await getUpdatableByKey(call, host ? `${host}::${name}` : name);
  const spec = moveOf(await startNow(call, container.metadata.name, "update"), container.spec.name);
  return { status: "started", name: spec.container, message: `${containerKey(container)} is moving to ${spec.image}.` };
}
