import { randomUUID } from "node:crypto";
import { type Message, openNotifier, statusAfter } from "../../adapters/notifiers/index.js";
import { ServiceError } from "../../adapters/services/index.js";
import { ApiError, Connector, Notifier, timestamp } from "../../api/index.js";
import { writeOptions } from "../http/options.js";
import { type Call, pathParameter, type Route } from "../http/route.js";
import { objectPath } from "./verbs.js";

/** Sends at once, bypassing the filters and the queue. A success ends the queue's backoff. */
async function testNotifier(call: Call): Promise<{ message: string }> {
  const { request, objects, clock } = call;
  const name = pathParameter(request, "name");
  const notifier = await objects.get(Notifier, name);
  if (writeOptions(request).dryRun) throw new ApiError("BadRequest", "A test has no dry run. Leave dryRun out.");
  const message: Message = {
    id: randomUUID(),
    event: "Test",
    severity: "Normal",
    subject: { kind: Notifier.kind, name },
    title: "A test from Sentinel",
    text: `Notifier ${name} works.`,
    time: timestamp(clock.now()),
  };
  const sender = openNotifier(notifier, call);
  const outcome = sender instanceof ServiceError ? sender : await sender(message, clock.now());
  await objects.transact((transaction) => {
    const { object } = transaction.get(Notifier, name);
    if (object.metadata.generation !== notifier.metadata.generation) return;
    transaction.setStatus(Notifier, name, statusAfter(object, outcome, call, transaction.now));
  });
  if (outcome instanceof ServiceError) throw new ApiError("Conflict", `The test was not delivered. ${outcome.message}`);
  return { message: outcome.note ?? "The test was delivered." };
}

export const integrationRoutes: readonly Route[] = [
  { method: "post", path: objectPath(Notifier, "test"), access: "settings.modify", handle: testNotifier },
  {
    method: "post",
    path: objectPath(Connector, "sync"),
    access: "settings.modify",
    handle: ({ request, objects }) =>
      objects.transact(
        (transaction) => transaction.setStatus(Connector, pathParameter(request, "name"), { lastCheck: undefined }),
        writeOptions(request),
      ),
  },
];
