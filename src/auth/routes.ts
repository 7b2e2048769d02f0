/** Every route for signing in, for managing accounts and for SCIM. */
import { accountRoutes } from "./accounts/routes.js";
import { cliLoginRoutes } from "./api-token/cli-routes.js";
import { apiTokenRoutes } from "./api-token/routes.js";
import { jwtRoutes } from "./jwt/routes.js";
import { linkRoutes } from "./links/routes.js";
import { passkeyRoutes } from "./passkey/routes.js";
import { passwordRoutes } from "./password/routes.js";
import { scimRoutes } from "./scim/routes.js";
import type { AuthRoute } from "./services.js";
import { sessionRoutes } from "./session/routes.js";
import { setupRoutes } from "./setup/routes.js";
import { ssoRoutes } from "./sso/routes.js";
import { ssoSettingsRoutes } from "./sso/settings-routes.js";
import { twoFactorRoutes } from "./two-factor/routes.js";
import { secondStepRoutes } from "./two-factor/sign-in-routes.js";

export const authRoutes: readonly AuthRoute[] = [
  ...setupRoutes,
  ...passwordRoutes,
  ...secondStepRoutes,
  ...twoFactorRoutes,
  ...passkeyRoutes,
  ...sessionRoutes,
  ...linkRoutes,
  ...apiTokenRoutes,
  ...cliLoginRoutes,
  ...accountRoutes,
  ...ssoRoutes,
  ...ssoSettingsRoutes,
  ...scimRoutes,
  ...jwtRoutes,
];
