/** The controllers, one file or folder each. They read and write objects only through a Client and its informers. */
import { certificateController } from "./certificates.js";
import { connectorControllers } from "./connectors/index.js";
import { containerUpdateController } from "./container-updates.js";
import { containerController } from "./containers/index.js";
import { enrollmentTokenController } from "./enrollment-tokens.js";
import { garbageCollector } from "./garbage-collector.js";
import { hostController } from "./hosts.js";
import { identityProviderController } from "./identity-providers.js";
import { imageController, registryController } from "./images/index.js";
import { notifierControllers } from "./notifiers/index.js";
import { eventController } from "./retention.js";
import { rolloutController } from "./rollouts.js";
import type { Controller } from "./runtime/index.js";
import { scimConnectionController } from "./scim-connections.js";
import { settingsController } from "./settings.js";
import { signingKeyController } from "./signing-keys.js";
import { updatePolicyController } from "./update-policies.js";

export const controllers: readonly Controller[] = [
  enrollmentTokenController,
  certificateController,
  hostController,
  settingsController,
  updatePolicyController,
  containerController,
  imageController,
  registryController,
  rolloutController,
  containerUpdateController,
  ...notifierControllers,
  ...connectorControllers,
  identityProviderController,
  scimConnectionController,
  signingKeyController,
  garbageCollector,
  eventController,
];
