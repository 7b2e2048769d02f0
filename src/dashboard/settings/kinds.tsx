/** What is particular to each kind that the settings list. Everything else comes from its definition. */
import { KeyRound, LockOpen, LogOut, RefreshCw, Send, ShieldOff, Trash2, UserPlus } from "lucide-react";
import * as v from "valibot";
import { type ApiObject, type Condition, type Kind, valueAt } from "../../api/index.js";
import { schemas } from "../../schema/index.js";
import { apiPath, basePath, call, optionalText, send, withMessage } from "../data/http.js";
import type { Can } from "../data/session.js";
import type { Act } from "../ui/actions.js";
import { Choice, Field, openForm } from "../ui/forms.js";
import { reveal, toast } from "../ui/overlays.js";
import { inWords } from "../ui/words.js";

const nouns: Record<string, string> = {
  UpdatePolicy: "policy",
  GitRepository: "Git repository",
  ScimConnection: "SCIM connection",
};

export function nounOf({ kind }: Kind): string {
  return nouns[kind] ?? inWords(kind).toLowerCase();
}

/** Where a kind's own description speaks of the API. */
const purposes: Record<string, string> = {
  Registry: "Only a registry that needs a login, a private CA or plain HTTP has to be listed.",
  Secret: "Passwords, tokens and keys. They can be replaced, and never read back.",
  User: "The people and programs that may sign in.",
  Group: "Users who get a role together. Add a user to one on that user’s page.",
  Role: "Sets of permissions, besides the built-in admin, operator and viewer.",
  IdentityProvider: "Sign-in through OpenID Connect, GitHub or Discord.",
  ScimConnection: "Lets a directory add, change and remove users and groups.",
};

export function aboutOf({ kind }: Kind): string | undefined {
  return purposes[kind] ?? schemas[kind]?.description;
}

/** A user goes by the name that they sign in with, which an object's name cannot always spell. */
export function titleOf(object: ApiObject): string {
  return String((object.kind === "User" && valueAt(object, ["spec", "username"])) || object.metadata.name);
}

export function conditionsOf(object: ApiObject): Condition[] | undefined {
  const conditions = valueAt(object, ["status", "conditions"]);
  return Array.isArray(conditions) ? conditions : undefined;
}

const linkShape = v.object({ username: v.string(), link: optionalText, sent_to: optionalText, warning: optionalText });

async function offerLink(path: string, body: object): Promise<void> {
  const { username, link, sent_to: to, warning = "" } = await call(linkShape, "POST", `/api/auth/${path}`, body);
  if (link) reveal("A link that sets the password", link, `${warning} Pass this on to ${username}. It works once.`);
  else toast(`A link is on its way to ${to}.`);
}

export const invitation: Act = {
  label: "Invite",
  icon: UserPlus,
  look: "primary",
  run() {
    const fields = (
      <>
        <Field label="Username" name="username" autoComplete="off" />
        <Field
          label="Email"
          name="email"
          type="email"
          required={false}
          hint="Optional. If this server sends mail, the link goes there."
        />
        <Choice
          label="Role"
          name="role"
          options={{
            viewer: "Viewer: sees, and changes nothing",
            operator: "Operator: updates and manages containers",
            admin: "Admin: everything",
            none: "None: only what role bindings give",
          }}
        />
      </>
    );
    return openForm("Invite somebody", "Invite", fields, ({ text }) =>
      offerLink("invitations", {
        username: text("username"),
        email: text("email") || undefined,
        role_id: text("role"),
      }),
    );
  },
};

function userActs(id: string, name: string): Act[] {
  const path = `/api/auth/users/${id}`;
  return [
    { label: "Make a password link", icon: KeyRound, run: () => offerLink(`users/${id}/password-link`, {}) },
    { label: "Unlock", icon: LockOpen, run: () => send("POST", `${path}/unlock`).then(() => `Unlocked ${name}.`) },
    {
      label: "End logins",
      icon: LogOut,
      ask: [`End the logins of ${name}?`, "Each of their browsers has to sign in again."],
      run: () => send("DELETE", `${path}/sessions`).then(() => `Ended the logins of ${name}.`),
    },
    {
      label: "Remove second factor",
      icon: ShieldOff,
      ask: [`Remove the second factor of ${name}?`, "Their password alone will sign them in, and their logins end."],
      run: () => send("DELETE", `${path}/two-factor`).then(() => "Removed."),
    },
  ];
}

export function actsOn(kind: Kind, object: ApiObject, can: Can): Act[] {
  const { name } = object.metadata;
  const sync = (label: string): Act => ({
    label,
    icon: RefreshCw,
    run: () => send("POST", apiPath(kind, name, "sync")).then(() => `Syncing ${name}.`),
  });
  if (kind.kind === "GitRepository") return can("containers.update") ? [sync("Sync now")] : [];
  if (!can(kind.writePermission)) return [];
  switch (kind.kind) {
    case "Connector":
      return [sync("Check now")];
    case "Notifier":
      return [
        {
          label: "Send a test",
          icon: Send,
          run: async () => (await call(withMessage, "POST", apiPath(kind, name, "test"))).message,
        },
      ];
    case "User":
      return userActs(name, titleOf(object));
    case "ScimConnection": {
      const use = `Give this to the identity provider, with the address ${location.origin}${basePath}/api/auth/scim/v2.`;
      const run = async (): Promise<void> =>
        reveal(
          "The SCIM token",
          (await call(v.object({ token: v.string() }), "POST", apiPath(kind, name, "secret"))).token,
          use,
        );
      return [
        {
          label: "Generate token",
          icon: KeyRound,
          ask: [`Generate a token for ${name}?`, "Any earlier token stops working at once."],
          run,
        },
      ];
    }
    default:
      return [];
  }
}

export function removal(kind: Kind, object: ApiObject, can: Can, onRemoved?: () => void): Act | false {
  const { name, uid } = object.metadata;
  const consequence =
    kind.kind === "UpdatePolicy"
      ? "Its containers fall to the next policy that selects them, or to the default, which may update them."
      : "This cannot be undone.";
  async function run(): Promise<string> {
    await send("DELETE", apiPath(kind, name), { preconditions: { uid } });
    onRemoved?.();
    return `Deleted ${titleOf(object)}.`;
  }
  return (
    can(kind.writePermission, object) &&
    kind.kind !== "Settings" && {
      label: "Delete",
      icon: Trash2,
      ask: [`Delete the ${nounOf(kind)} ${titleOf(object)}?`, consequence],
      run,
    }
  );
}
