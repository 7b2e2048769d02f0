/**
 * Events in the shape of core v1, where `kubectl describe` and `kubectl events` look for them. Discovery leaves them
 * out, so that `kubectl get events` means Sentinel's own kind.
 */
import { apiVersion, Event } from "../../api/index.js";
import { booleanParameter, watchOptions } from "../http/options.js";
import type { Call, Route } from "../http/route.js";
import { streamWatch } from "../http/watch-stream.js";

function toCore({ involvedObject, ...event }: Partial<Omit<Event, "apiVersion" | "kind" | "metadata">>): object {
  return {
    ...event,
    apiVersion: "v1",
    involvedObject: { ...involvedObject, apiVersion },
    source: { component: "sentinel" },
  };
}

async function list(call: Call): Promise<unknown> {
  const asked = watchOptions(call.request);
  // Every object has this apiVersion, so an Event does not store it.
  const terms = asked.fieldSelector?.split(",").filter((term) => term !== `involvedObject.apiVersion=${apiVersion}`);
  const options = { ...asked, fieldSelector: terms?.join(",") };
  if (booleanParameter(call.request, "watch")) return streamWatch(call, Event, { options, convert: toCore });
  const { metadata, items } = await call.objects.list(Event, options);
  return { apiVersion: "v1", kind: "EventList", metadata, items: items.map(toCore) };
}

export const coreEventRoutes: readonly Route[] = ["/api/v1/events", "/api/v1/namespaces/:namespace/events"].map(
  (path) => ({ method: "get", path, access: "signed-in", handle: list }),
);
