import * as v from "valibot";
import { ApiError, isApiError, Settings, User } from "../../../api/index.js";
import { awaitsSetup, firstAdminKey, revised, Setup, usernameKey, withPassword } from "../../../auth/index.js";
import { type Call, queryParameter, type Route } from "../../http/route.js";
import { createAccount, saveAccount } from "../../sign-in/accounts.js";
import { browserOf, pagePath } from "../../sign-in/browser.js";
import { fieldsOf, goOn, password, publicPost, text } from "../../sign-in/forms.js";
import { lockoutsOf, recordingRefusal, signIn } from "../../sign-in/logins.js";
import { canMailLinks } from "../../sign-in/mail.js";
import { isSetupOpen } from "../../sign-in/setup.js";

const closed = (): ApiError => new ApiError("Conflict", "Setup is closed. Sign in, or ask an admin for an account.");

async function demandCode(call: Call, code = ""): Promise<void> {
  const [lockouts, { ip }] = [lockoutsOf(call), browserOf(call.request)];
  await lockouts.attempt(ip);
  if (await new Setup(call.expiring).hasCode(code)) return lockouts.refund(ip);
  if (!(await isSetupOpen(call))) throw closed();
  throw new ApiError(
    "Forbidden",
    "The setup code is missing, wrong or over 7 days old. Use the /setup link in the server's log; a restart logs a new one.",
  );
}

async function setUp(call: Call, settings: Partial<Settings["spec"]> = {}): Promise<unknown> {
  const { request, objects } = call;
  if (!(await isSetupOpen(call))) throw closed();
  const fields = fieldsOf(request, { username: text, password, code: v.optional(text) });
  const { username } = fields;
  await recordingRefusal(call, undefined, "setup", demandCode(call, fields.code ?? queryParameter(request, "code")));
  const hash = await call.signIn.passwords.hash(fields.password);
  const admin = await objects.transact((transaction) => {
    if (transaction.holder(User, firstAdminKey)) throw closed();
    const declared = transaction.holder(User, usernameKey(username));
    const account =
      declared && awaitsSetup(declared) ? declared : createAccount(transaction, { username, role: "admin" });
    if (Object.keys(settings).length > 0) {
      const { object } = transaction.get(Settings, "default");
      transaction.update(Settings, "default", { ...object, spec: { ...object.spec, ...settings } });
    }
    return saveAccount(transaction, revised(withPassword(account, hash), { firstAdmin: "true" }));
  });
  await signIn(call, admin, "setup");
  return goOn(call, { redirect: pagePath(call, "/") });
}

/** Docker-Sentinel's wizard also takes two settings. */
async function setUpWithSettings(call: Call): Promise<unknown> {
  const { default_policy, poll_interval } = fieldsOf(call.request, {
    role: v.literal("server", 'must be "server". An agent is enrolled with "sentinelctl token create"'),
    default_policy: v.optional(v.picklist(["", "auto", "manual", "pinned"], "must be auto, manual or pinned")),
    poll_interval: v.optional(v.string()),
  });
  const settings = {
    ...(default_policy && { defaultPolicy: default_policy }),
    ...(poll_interval && { pollInterval: poll_interval }),
  };
  return setUp(call, settings).catch((error: unknown) => {
    throw isApiError(error, "Invalid") ? new ApiError("BadRequest", error.message) : error;
  });
}

export const setupRoutes: readonly Route[] = [
  publicPost("/setup", setUp, "/setup"),
  publicPost("/api/setup", setUpWithSettings),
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
