/** Turning second factors on and off. */
import { ApiError, minute, timestamp } from "../../api/index.js";
import { pathParameter } from "../../apiserver/http/route.js";
import { type Account, accountRef, usernameOf } from "../accounts/account.js";
import { updateIfUnchanged } from "../accounts/storage.js";
import { cookieNames, getCookie } from "../http/cookies.js";
import { currentAccount, currentSession, requireFullAccess } from "../http/credentials.js";
import { code, parseFields, password } from "../http/forms.js";
import { accountRoute, ok } from "../http/route.js";
import { limitStrictly } from "../lockouts.js";
import { confirmPassword } from "../password/verify.js";
import { sha256 } from "../secrets.js";
import type { AuthCall, AuthRoute } from "../services.js";
import { TrustedDevices } from "./devices.js";
import { createRecoveryCodes, enabledFactors, type Factor, withFactor, withRecoveryCodes } from "./records.js";
import { createTotpSetup, redeemTotpCode } from "./totp.js";

const factorNames = { totp: "TOTP", email: "The code by email" };
const setupLifetime = 10 * minute;

function requireFactorState(account: Account, factor: Factor, enabled: boolean): void {
  if (enabledFactors(account).includes(factor) === enabled) return;
  throw new ApiError("Conflict", `${factorNames[factor]} is ${enabled ? "not on" : "already on. Turn it off first"}.`);
}

function confirmPasswordField(call: AuthCall): Promise<Account> {
  return confirmPassword(call, parseFields(call.request, { password }).password);
}

/** Only the session that gave the password can confirm the setup. */
function setupKey({ request }: AuthCall, account: Account): string {
  const { uid, epoch } = accountRef(account);
  return `totp-offer:${uid}:${epoch}:${currentSession(request)?.id ?? ""}`;
}

/** The first factor comes with recovery codes. A further one leaves them as they are. */
async function enableFactor(call: AuthCall, account: Account, factor: Factor, value: string): Promise<unknown> {
  const codes = createRecoveryCodes();
  let isFirst = false;
  await updateIfUnchanged(call.objects, account, (current) => {
    requireFactorState(current, factor, false);
    isFirst = enabledFactors(current).length === 0;
    const next = withFactor(current, factor, value);
    return isFirst ? withRecoveryCodes(next, codes, call.secrets.keyring) : next;
  });
  return { ...ok, recovery_codes: isFirst ? codes : undefined };
}

async function disableFactor(call: AuthCall, factor: Factor): Promise<unknown> {
  const account = await confirmPasswordField(call);
  requireFactorState(account, factor, true);
  await new TrustedDevices(call).revokeAll(account);
  await updateIfUnchanged(call.objects, account, (current) => withFactor(current, factor, undefined));
  return ok;
}

export const twoFactorRoutes: readonly AuthRoute[] = [
  accountRoute("get", "totp/status", (call) => {
    const account = currentAccount(call);
    return {
      totp_enabled: enabledFactors(account).includes("totp"),
      email_code_enabled: enabledFactors(account).includes("email"),
      recovery_codes_left: account.object.status.recoveryCodesLeft ?? 0,
    };
  }),
  accountRoute("post", "totp/setup", async (call) => {
    requireFactorState(requireFullAccess(call), "totp", false);
    const account = await confirmPasswordField(call);
    await limitStrictly(call, `totp-setups:${account.object.metadata.uid}`, "The setup has been started too often");
    const { secret, issuer, uri, image } = await createTotpSetup(usernameOf(account));
    const key = setupKey(call, account);
    await call.expiring.set(key, call.secrets.keyring.seal(secret, key), setupLifetime);
    return { secret, issuer, qr_url: uri, qr_image: image };
  }),
  accountRoute("post", "totp/confirm", async (call) => {
    const { request, expiring, secrets, clock } = call;
    const [account, fields] = [requireFullAccess(call), parseFields(request, { code })];
    requireFactorState(account, "totp", false);
    const key = setupKey(call, account);
    const sealed = await expiring.get(key);
    if (!sealed)
      throw new ApiError(
        "BadRequest",
        "There is nothing to confirm, or it is over 10 minutes old. Start the setup again.",
      );
    const secret = secrets.keyring.open(sealed, key);
    if (!(await redeemTotpCode(expiring, secret, fields.code, clock.now()))) {
      throw new ApiError(
        "Unauthorized",
        "The code is wrong. Check the clocks of the phone and the server, and try the next one.",
      );
    }
    await expiring.delete(key);
    return enableFactor(call, account, "totp", secrets.keyring.sealHidden(account.object, "totp", secret));
  }),
  accountRoute("post", "totp/disable", (call) => disableFactor(call, "totp")),
  accountRoute("post", "email-code/enable", async (call) => {
    const account = await confirmPasswordField(call);
    if (!call.settings().smtp)
      throw new ApiError("Conflict", "This server sends no mail. An admin must set smtp in the Settings.");
    if (!account.hidden.verifiedEmail)
      throw new ApiError("Conflict", "Codes go only to a verified address. Verify yours first.");
    return enableFactor(call, account, "email", "on");
  }),
  accountRoute("post", "email-code/disable", (call) => disableFactor(call, "email")),
  accountRoute("post", "recovery-codes", async (call) => {
    const [account, codes] = [await confirmPasswordField(call), createRecoveryCodes()];
    await updateIfUnchanged(call.objects, account, (current) => {
      if (enabledFactors(current).length > 0) return withRecoveryCodes(current, codes, call.secrets.keyring);
      throw new ApiError("Conflict", "Recovery codes go with a second factor. Turn one on first.");
    });
    return { ...ok, recovery_codes: codes };
  }),
  accountRoute("get", "devices", async (call) =>
    (await new TrustedDevices(call).list(currentAccount(call))).map((device) => ({
      id: device.id,
      ip: device.ip,
      user_agent: device.userAgent,
      created_at: timestamp(device.createdAt),
      expires_at: timestamp(device.expiresAt),
      current: device.id === sha256(getCookie(call.request, cookieNames.device) ?? ""),
    })),
  ),
  accountRoute("delete", "devices/:id", async (call) => {
    if (await new TrustedDevices(call).revoke(requireFullAccess(call), pathParameter(call.request, "id"))) return ok;
    throw new ApiError("NotFound", "You have no trusted device with that id. GET /api/auth/devices lists them.");
  }),
  accountRoute("delete", "devices", async (call) => {
    await new TrustedDevices(call).revokeAll(requireFullAccess(call));
    return ok;
  }),
];
