/** First-run setup, which creates the first admin, and the options that the sign-in page shows. */
import * as v from "valibot";
import { ApiError, isApiError, Settings, User } from "../../api/index.js";
import { pagePath } from "../../apiserver/http/origin.js";
import { queryParameter } from "../../apiserver/http/route.js";
import { patchAccount, usernameKey } from "../accounts/account.js";
import { createAccount, saveAccount } from "../accounts/storage.js";
import { clientInfo } from "../http/cookies.js";
import { checkbox, parseFields, password, text } from "../http/forms.js";
import { ok, replyOrRedirect, signInRoute } from "../http/route.js";
import { canMailLinks } from "../links/mail.js";
import { Lockouts } from "../lockouts.js";
import { withPassword } from "../password/records.js";
import type { AuthCall, AuthRoute } from "../services.js";
import { auditFailure, signIn } from "../session/sign-in.js";
import { isSetupOpen } from "./announce.js";
import { firstAdminKey, isAwaitingSetup, Setup } from "./records.js";

const setupClosed = (): ApiError =>
  new ApiError("Conflict", "Setup is closed. Sign in, or ask an admin for an account.");

async function requireCode(call: AuthCall, code = ""): Promise<void> {
  const [lockouts, { ip }] = [new Lockouts(call), clientInfo(call.request)];
  await lockouts.attempt(ip);
  if (await new Setup(call.expiring).hasCode(code)) return lockouts.refund(ip);
  if (!(await isSetupOpen(call))) throw setupClosed();
  throw new ApiError(
    "Forbidden",
    "The setup code is missing, wrong or over 7 days old. Use the /setup link in the server's log; a restart logs a new one.",
  );
}

async function setUp(call: AuthCall, settings: Partial<Settings["spec"]> = {}): Promise<unknown> {
  const { request, objects } = call;
  if (!(await isSetupOpen(call))) throw setupClosed();
  const fields = parseFields(request, { username: text, password, code: v.optional(text) });
  const { username } = fields;
  await auditFailure(call, undefined, "setup", requireCode(call, fields.code ?? queryParameter(request, "code")));
  const hash = await call.signIn.passwords.hash(fields.password);
  const admin = await objects.transact((transaction) => {
    if (transaction.holder(User, firstAdminKey)) throw setupClosed();
    const declared = transaction.holder(User, usernameKey(username));
    const account =
      declared && isAwaitingSetup(declared) ? declared : createAccount(transaction, { username, role: "admin" });
    if (Object.keys(settings).length > 0) {
      const { object } = transaction.get(Settings, "default");
      transaction.update(Settings, "default", { ...object, spec: { ...object.spec, ...settings } });
    }
    return saveAccount(transaction, patchAccount(withPassword(account, hash), { firstAdmin: "true" }));
  });
  await signIn(call, admin, "setup");
  return replyOrRedirect(call, { redirect: pagePath(call, "/") });
}

async function setUpAgent(call: AuthCall): Promise<unknown> {
  const { request } = call;
  if (!(await isSetupOpen(call))) throw setupClosed();
  const fields = parseFields(request, {
    server_addr: text,
    enroll_token: text,
    host_name: v.optional(v.string()),
    code: v.optional(text),
  });
  await auditFailure(call, undefined, "setup", requireCode(call, fields.code ?? queryParameter(request, "code")));
  await call.becomeAgent({
    serverAddress: fields.server_addr.trim(),
    token: fields.enroll_token.trim(),
    hostName: fields.host_name?.trim(),
  });
  return ok;
}

/** The fields have the names that Docker-Sentinel's wizard gives them. */
async function setUpWithSettings(call: AuthCall): Promise<unknown> {
  const { role, default_policy, poll_interval, cluster_enabled } = parseFields(call.request, {
    role: v.picklist(["server", "agent"], 'must be "server" or "agent"'),
    default_policy: v.optional(v.picklist(["", "auto", "manual", "pinned"], "must be auto, manual or pinned")),
    poll_interval: v.optional(v.string()),
    cluster_enabled: checkbox,
  });
  if (role === "agent") return setUpAgent(call);
  const settings = {
    ...(default_policy && { defaultPolicy: default_policy }),
    ...(poll_interval && { pollInterval: poll_interval }),
    ...(cluster_enabled && { cluster: true }),
  };
  return setUp(call, settings).catch((error: unknown) => {
    throw isApiError(error, "Invalid") ? new ApiError("BadRequest", error.message) : error;
  });
}

export const setupRoutes: readonly AuthRoute[] = [
  signInRoute("/setup", setUp, "/setup"),
  signInRoute("/api/setup", setUpWithSettings),
  {
    method: "get",
    path: "/api/auth/options",
    access: "open",
    handle: async (call) => ({
      auth_enabled: call.signIn.enabled,
      setup_required: await isSetupOpen(call),
      password_reset: canMailLinks(call),
      sign_up: canMailLinks(call) && Boolean(call.settings().signUp?.domains.length),
    }),
  },
];
