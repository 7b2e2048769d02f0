/** Secrets in forms: selecting or creating one, and editing its values. */
import { Plus, X } from "lucide-react";
import { type ReactNode, useState } from "react";
import { apiVersion, Secret } from "../../api/index.js";
import { apiPath, send } from "../data/http.js";
import { useList } from "../data/queries.js";
import { useCan } from "../data/session.js";
import { ActionButton } from "../ui/actions.js";
import { humanize } from "../ui/format.js";
import { type ControlProps, Field, Labeled, openForm } from "../ui/forms.js";
import { asFields } from "./draft.js";
import type { ValueProps } from "./inputs.js";

const knownKeys =
  /\b(url|token|username|password|email|headers|signingKey|identityToken|identity|known_hosts|clientSecret|accessKeyId|secretAccessKey)\b/g;
const multilineKeys = ["identity", "known_hosts", "headers"];

const keysByType: Record<string, string[]> = {
  Webhook: ["url", "headers", "signingKey"],
  Slack: ["url"],
  Discord: ["url"],
  Ntfy: ["url", "token", "username", "password"],
  Gotify: ["token"],
  Telegram: ["token"],
  Email: ["username", "password"],
  Portainer: ["token"],
  NginxProxyManager: ["email", "password"],
};

/** The keys that a field's description names, or fewer where the object's type narrows them. */
export function suggestSecretKeys(description: string, type: unknown): string[] {
  return (
    Object.entries(keysByType).find(([name]) => name === type)?.[1] ?? [
      ...new Set(description.match(knownKeys) ?? ["token"]),
    ]
  );
}

function openSecretForm(suggestion: string, keys: string[], onCreated: (name: string) => void): Promise<void> {
  const fields = (
    <>
      <p className="muted">Fill in what applies. The values are encrypted on the server, and never shown again.</p>
      <Field label="Name of the secret" name="secret-name" defaultValue={suggestion} />
      {keys.map((key) =>
        multilineKeys.includes(key) ? (
          <Labeled key={key} label={humanize(key)}>
            {(control) => <textarea {...control} name={key} spellCheck={false} />}
          </Labeled>
        ) : (
          <Field
            key={key}
            label={humanize(key)}
            name={key}
            required={false}
            autoComplete="off"
            type={["username", "email"].includes(key) ? "text" : "password"}
          />
        ),
      )}
    </>
  );
  return openForm("New secret", "Create secret", fields, async ({ text }) => {
    const stringData = Object.fromEntries(keys.filter(text).map((key) => [key, text(key)]));
    await send("POST", apiPath(Secret), {
      apiVersion,
      kind: Secret.kind,
      metadata: { name: text("secret-name") },
      stringData,
    });
    onCreated(text("secret-name"));
  });
}

export function SecretSelect({
  value,
  onChange,
  control,
  keys,
  suggestion,
}: ValueProps & { control: ControlProps; keys: string[]; suggestion: string }): ReactNode {
  const names = useList(Secret, { limit: 500 }).data?.items.map(({ metadata }) => metadata.name) ?? [];
  const current = String(asFields(value).name ?? "");
  const choose = (name: string): void => onChange(name ? { ...asFields(value), name } : undefined);
  return (
    <div className="with-button">
      <select {...control} value={current} onChange={({ target }) => choose(target.value)}>
        {[...new Set(["", current, ...names])].map((name) => (
          <option key={name} value={name}>
            {name || "None"}
          </option>
        ))}
      </select>
      {useCan()(Secret.writePermission) && (
        <ActionButton label="New secret" icon={Plus} run={() => openSecretForm(suggestion, keys, choose)} />
      )}
    </div>
  );
}

export function SecretValues({ value, onChange }: ValueProps): ReactNode {
  const [rows, setRows] = useState(() =>
    Object.entries(asFields(value)).map(([key, text], id) => ({ id, key, text: String(text) })),
  );
  function change(next: typeof rows): void {
    setRows(next);
    onChange(Object.fromEntries(next.filter(({ key }) => key).map(({ key, text }) => [key, text])));
  }
  const edit = (id: number, part: object): void =>
    change(rows.map((row) => (row.id === id ? { ...row, ...part } : row)));
  return (
    <fieldset className="field-group">
      <legend>Values</legend>
      <small className="muted">A stored value cannot be read. Type over one to replace it.</small>
      {rows.map(({ id, key, text }) => (
        <div className="item" key={id}>
          <div className="fields">
            <input
              aria-label="Key"
              placeholder="Key"
              value={key}
              onChange={({ target }) => edit(id, { key: target.value })}
            />
            <textarea
              aria-label={`Value of ${key}`}
              placeholder="Value"
              spellCheck={false}
              value={text}
              onChange={({ target }) => edit(id, { text: target.value })}
            />
          </div>
          <button
            type="button"
            className="button quiet icon"
            aria-label={`Remove ${key}`}
            onClick={() => change(rows.filter((row) => row.id !== id))}
          >
            <X />
          </button>
        </div>
      ))}
      <ActionButton
        label="Add a value"
        icon={Plus}
        run={() => change([...rows, { id: (rows.at(-1)?.id ?? 0) + 1, key: "", text: "" }])}
      />
    </fieldset>
  );
}
