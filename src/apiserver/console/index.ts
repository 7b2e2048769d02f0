/** Terminals and followed logs: their tokens, and the WebSocket that is relayed to an agent. */
import { ApiError, Container, consolePath } from "../../api/index.js";
import { requireSameOrigin } from "../http/origin.js";
import type { Call, Route } from "../http/route.js";
import { objectPath } from "../routes/verbs.js";
import { issueLogsToken, issueTerminalToken, permissionFor } from "./tokens.js";
import { isUpgrading } from "./upgrades.js";

async function connect(call: Call): Promise<undefined> {
  requireSameOrigin(call);
  if (!isUpgrading(call.request)) {
    throw new ApiError(
      "BadRequest",
      `${consolePath} is a WebSocket. Behind a reverse proxy, have it pass on the headers Upgrade and Connection.`,
    );
  }
  const { relay } = await import("./relay.js");
  relay(call);
}

export const consoleRoutes: readonly Route[] = [
  { method: "post", path: objectPath(Container, "console"), access: permissionFor.write, handle: issueTerminalToken },
  { method: "post", path: objectPath(Container, "follow"), access: permissionFor.read, handle: issueLogsToken },
  // The token, which comes in the first message, says which permission is needed.
  { method: "get", path: consolePath, access: "signed-in", handle: connect },
];
