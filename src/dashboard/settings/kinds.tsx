/** How the settings name each kind, and the actions that they offer on its objects. */

import { KeyRound, LockOpen, LogOut, RefreshCw, Send, ShieldOff, Trash2, UserPlus } from "lucide-react";
import * as v from "valibot";
import { type ApiObject, type Condition, type Kind, valueAt } from "../../api/index.js";
import { descriptorOf } from "../../api/kinds/index.js";
import { schemas } from "../../api/schema/index.js";
import { apiPath, basePath, fetchJson, messageSchema, optionalText, send } from "../data/http.js";
import type { Can } from "../data/session.js";
import type { Action } from "../ui/actions.js";
import { humanize } from "../ui/format.js";
import { Field, openForm, Select } from "../ui/forms.js";
import { showSecret, toast } from "../ui/overlays.js";

export function kindNoun({ kind }: Kind): string {
  return descriptorOf({ kind }).display?.noun ?? humanize(kind).toLowerCase();
}

export function kindDescription({ kind }: Kind): string | undefined {
  return descriptorOf({ kind }).display?.description ?? schemas[kind]?.description;
}

export function objectTitle(object: ApiObject): string {
  return descriptorOf(object).display?.title?.(object) || object.metadata.name;
}

export function getConditions(object: ApiObject): Condition[] | undefined {
  const conditions = valueAt(object, ["status", "conditions"]);
  return Array.isArray(conditions) ? conditions : undefined;
}

const linkSchema = v.object({ username: v.string(), link: optionalText, sent_to: optionalText, warning: optionalText });

async function createPasswordLink(path: string, body: object): Promise<void> {
  const { username, link, sent_to: to, warning = "" } = await fetchJson(linkSchema, "POST", `/api/auth/${path}`, body);
  if (link) showSecret("A link that sets the password", link, `${warning} Send this to ${username}. It works once.`);
  else toast(`A link was sent to ${to}.`);
}

export const inviteAction: Action = {
  label: "Invite",
  icon: UserPlus,
  variant: "primary",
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
        <Select
          label="Role"
          name="role"
          options={{
            viewer: "Viewer: read-only",
            operator: "Operator: updates and manages containers",
            admin: "Admin: everything",
            none: "None: only what role bindings give",
          }}
        />
      </>
    );
    return openForm("Invite a user", "Invite", fields, ({ text }) =>
      createPasswordLink("invitations", {
        username: text("username"),
        email: text("email") || undefined,
        role_id: text("role"),
      }),
    );
  },
};

function userActions(id: string, name: string): Action[] {
  const path = `/api/auth/users/${id}`;
  return [
    { label: "Make a password link", icon: KeyRound, run: () => createPasswordLink(`users/${id}/password-link`, {}) },
    { label: "Unlock", icon: LockOpen, run: () => send("POST", `${path}/unlock`).then(() => `Unlocked ${name}.`) },
    {
      label: "End logins",
      icon: LogOut,
      confirmation: [`End the logins of ${name}?`, "Each of their browsers has to sign in again."],
      run: () => send("DELETE", `${path}/sessions`).then(() => `Ended the logins of ${name}.`),
    },
    {
      label: "Remove second factor",
      icon: ShieldOff,
      confirmation: [
        `Remove the second factor of ${name}?`,
        "Their password alone will sign them in, and their logins end.",
      ],
      run: () => send("DELETE", `${path}/two-factor`).then(() => "Removed."),
    },
  ];
}

function syncAction(kind: Kind, name: string, label: string): Action {
  return {
    label,
    icon: RefreshCw,
    run: () => send("POST", apiPath(kind, name, "sync")).then(() => `Syncing ${name}.`),
  };
}

function testAction(kind: Kind, name: string): Action {
  const run = async (): Promise<string> =>
    (await fetchJson(messageSchema, "POST", apiPath(kind, name, "test"))).message;
  return { label: "Send a test", icon: Send, run };
}

function scimTokenAction(kind: Kind, name: string): Action {
  async function run(): Promise<void> {
    const { token } = await fetchJson(v.object({ token: v.string() }), "POST", apiPath(kind, name, "secret"));
    const address = `${location.origin}${basePath}/api/auth/scim/v2`;
    showSecret("The SCIM token", token, `Give this to the identity provider, with the address ${address}.`);
  }
  return {
    label: "Generate token",
    icon: KeyRound,
    confirmation: [`Generate a token for ${name}?`, "Any earlier token stops working at once."],
    run,
  };
}

/** Buttons for the subresources of particular kinds. A kind needs no entry here to be listed, edited and deleted. */
export function objectActions(kind: Kind, object: ApiObject, can: Can): Action[] {
  const { name } = object.metadata;
  const writable = can(kind.writePermission);
  const byKind: Record<string, Action[] | false> = {
    GitRepository: can("containers.update") && [syncAction(kind, name, "Sync now")],
    Connector: writable && [syncAction(kind, name, "Check now")],
    Notifier: writable && [testAction(kind, name)],
    User: writable && userActions(name, objectTitle(object)),
    ScimConnection: writable && [scimTokenAction(kind, name)],
  };
  return byKind[kind.kind] || [];
}

export function deleteAction(kind: Kind, object: ApiObject, can: Can, onRemoved?: () => void): Action | false {
  const { name, uid } = object.metadata;
  const { display, singleton } = descriptorOf(kind);
  async function run(): Promise<string> {
    await send("DELETE", apiPath(kind, name), { preconditions: { uid } });
    onRemoved?.();
    return `Deleted ${objectTitle(object)}.`;
  }
  return (
    can(kind.writePermission, object) &&
    !singleton && {
      label: "Delete",
      icon: Trash2,
      confirmation: [
        `Delete the ${kindNoun(kind)} ${objectTitle(object)}?`,
        display?.deletionWarning ?? "This cannot be undone.",
      ],
      run,
    }
  );
}
