/** The user's logins, trusted devices, passkeys and API tokens. */
import { Plus } from "lucide-react";
import type { ReactNode } from "react";
import * as v from "valibot";
import { fetchJson, optionalText, send } from "../data/http.js";
import { useFetch } from "../data/queries.js";
import { session } from "../data/session.js";
import { addPasskey, passkeysSchema } from "../sign-in/passkeys.js";
import { type Action, ActionButton } from "../ui/actions.js";
import { Checkbox, Field, openForm, Select } from "../ui/forms.js";
import { Card, Loaded } from "../ui/layout.js";
import { showSecret } from "../ui/overlays.js";
import { TitleWithNote } from "../ui/table.js";
import { Badge, Time } from "../ui/text.js";

const credentialSchema = v.object({
  id: v.string(),
  name: optionalText,
  user_agent: optionalText,
  ip: optionalText,
  current: v.optional(v.boolean()),
  permissions: v.optional(v.array(v.string())),
  created_at: v.string(),
  last_used_at: optionalText,
  expires_at: optionalText,
});
const credentialsSchema = v.array(credentialSchema);

type Credential = v.InferOutput<typeof credentialSchema>;

/** Order matters: Edge's user agent also names Chrome, and Chrome's names Safari. */
const browsers = { Edg: "Edge", Firefox: "Firefox", Chrome: "Chrome", Safari: "Safari" };
const systems = { Android: "Android", iPhone: "iOS", iPad: "iOS", Windows: "Windows", Mac: "macOS", Linux: "Linux" };

function credentialName({ name, user_agent: agent = "" }: Credential): string {
  const known = [browsers, systems].flatMap(
    (names) => Object.entries(names).find(([token]) => agent.includes(token))?.[1] ?? [],
  );
  return name ?? (known.join(" on ") || agent || "Unknown browser");
}

interface ListProps {
  title: string;
  path: string;
  emptyText: string;
  remove: [verb: string, consequence: string];
  /** Hides the remove button of the credential in use. */
  keepsCurrent?: boolean;
  action?: Action | false;
}

function CredentialList({
  title,
  path,
  emptyText,
  remove: [verb, consequence],
  keepsCurrent,
  action,
}: ListProps): ReactNode {
  const list = useFetch(credentialsSchema, path);
  const removeOne = ({ id }: Credential): Promise<void> =>
    send("DELETE", `${path}/${encodeURIComponent(id)}`).then(list.reload);
  async function run(): Promise<void> {
    if (action) await action.run();
    await list.reload();
  }
  return (
    <Card title={title} flush actions={action && <ActionButton {...action} run={run} />}>
      <Loaded from={list}>
        {(items) => (
          <ul className="list">
            {items.length === 0 && <li className="muted">{emptyText}</li>}
            {items.map((item) => (
              <li key={item.id}>
                <TitleWithNote
                  note={
                    <>
                      {item.ip && `${item.ip} · `}
                      {item.last_used_at ? "Used" : "Added"} <Time value={item.last_used_at ?? item.created_at} />
                      {item.expires_at && (
                        <>
                          {" "}
                          · expires <Time value={item.expires_at} />
                        </>
                      )}
                      {item.permissions && ` · only ${item.permissions.join(", ")}`}
                    </>
                  }
                >
                  {credentialName(item)} {item.current && <Badge value="This one" tone="good" />}
                </TitleWithNote>
                {!(keepsCurrent && item.current) && (
                  <ActionButton
                    label={verb}
                    confirmation={[`${verb} ${credentialName(item)}?`, consequence]}
                    run={() => removeOne(item)}
                  />
                )}
              </li>
            ))}
          </ul>
        )}
      </Loaded>
    </Card>
  );
}

export function Logins(): ReactNode {
  const path = "/api/auth/sessions";
  const action: Action = {
    label: "End the others",
    confirmation: ["End your other logins?", "Every other browser has to sign in again."],
    run: () => send("DELETE", path),
  };
  return (
    <CredentialList
      title="Active logins"
      path={path}
      emptyText="There are none."
      remove={["End", "That browser has to sign in again."]}
      keepsCurrent
      action={action}
    />
  );
}

export function Devices(): ReactNode {
  return (
    <CredentialList
      title="Trusted devices"
      path="/api/auth/devices"
      emptyText="No device skips the second factor."
      remove={["Forget", "It is asked for the second factor again."]}
    />
  );
}

export function Passkeys(): ReactNode {
  const available = useFetch(passkeysSchema, "/api/auth/passkeys/available").data?.available;
  const run = (): Promise<void> =>
    openForm("Add a passkey", "Continue", <Field label="Name" name="name" placeholder="Work laptop" />, ({ text }) =>
      addPasskey(text("name")),
    );
  const disabledMessage = available
    ? "Passkeys need HTTPS."
    : "Passkeys are off. An admin turns them on with SENTINEL_WEBAUTHN_RPID.";
  const usable = Boolean(available) && isSecureContext;
  return (
    <CredentialList
      title="Passkeys"
      path="/api/auth/passkeys"
      emptyText={usable ? "A passkey signs you in with no password." : disabledMessage}
      remove={["Remove", "It can no longer sign you in."]}
      action={usable && { label: "Add a passkey", icon: Plus, run }}
    />
  );
}

function createToken(): Promise<void> {
  const { permissions = [], scoped_permissions: scoped = [] } = session.get().me ?? {};
  const fields = (
    <>
      <Field label="Name" name="name" placeholder="CI pipeline" />
      <Select
        label="Expires"
        name="expiry"
        defaultValue="90d"
        options={{ "7d": "In 7 days", "30d": "In 30 days", "90d": "In 90 days", "365d": "In a year", "": "Never" }}
      />
      <fieldset>
        <legend>Limit it to</legend>
        <small className="muted">If none is selected, the token has all of your permissions.</small>
        <div className="checkboxes">
          {[...permissions, ...scoped].map((name) => (
            <Checkbox key={name} label={name} name="permissions" value={name} />
          ))}
        </div>
      </fieldset>
    </>
  );
  return openForm("New API token", "Create", fields, async ({ text, all }) => {
    const body = {
      name: text("name"),
      expires_in: text("expiry") || undefined,
      permissions: text("permissions") ? all("permissions") : undefined,
    };
    const { token } = await fetchJson(v.object({ token: v.string() }), "POST", "/api/auth/tokens", body);
    showSecret("Your API token", token, "Send it as the header Authorization: Bearer.");
  });
}

export function Tokens(): ReactNode {
  return (
    <CredentialList
      title="API tokens"
      path="/api/auth/tokens"
      emptyText="A token lets a script act as you."
      remove={["Revoke", "Whatever uses it stops working at once."]}
      action={{ label: "New token", icon: Plus, run: createToken }}
    />
  );
}
