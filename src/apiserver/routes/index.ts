/** The routes of the HTTP API, except those for signing in, which are in src/auth. */
import { consoleRoutes } from "../console/index.js";
import type { Route } from "../http/route.js";
import { kubernetesRoutes } from "../kubernetes/index.js";
import { queryRoute } from "../queries/index.js";
import { agentCommandRoutes } from "./agent-commands.js";
import { auditRoutes } from "./audit.js";
import { compatibleRoutes } from "./compatible/index.js";
import { containerRoutes } from "./containers.js";
import { discoveryRoutes } from "./discovery.js";
import { encryptionKeyRoutes } from "./encryption-key.js";
import { enrollmentTokenRoutes } from "./enrollment-tokens.js";
import { gitRoutes } from "./git.js";
import { hostRoutes } from "./hosts.js";
import { integrationRoutes } from "./integrations.js";
import { metricsRoute } from "./metrics.js";
import { planRoute } from "./plan.js";
import { previewRoute } from "./preview.js";
import { rolloutRoutes } from "./rollouts.js";
import { scanRoute } from "./scan.js";
import { verbRoutes } from "./verbs.js";
import { webhookRoutes } from "./webhook.js";

export const routes: readonly Route[] = [
  ...discoveryRoutes,
  ...verbRoutes,
  ...kubernetesRoutes,
  ...enrollmentTokenRoutes,
  ...rolloutRoutes,
  ...containerRoutes,
  ...hostRoutes,
  ...agentCommandRoutes,
  ...consoleRoutes,
  planRoute,
  queryRoute,
  previewRoute,
  ...integrationRoutes,
  ...compatibleRoutes,
  scanRoute,
  metricsRoute,
  ...auditRoutes,
  ...encryptionKeyRoutes,
  ...webhookRoutes,
  ...gitRoutes,
];
