import type { ReactNode } from "react";
import * as v from "valibot";
import { fetchJson, optionalText, send } from "../data/http.js";
import { useFetch } from "../data/queries.js";
import { useProviders } from "../sign-in/providers.js";
import { ActionButton } from "../ui/actions.js";
import { Card } from "../ui/layout.js";
import { TitleWithNote } from "../ui/table.js";
import { Badge } from "../ui/text.js";

const path = "/api/auth/identities";
const identitiesSchema = v.array(
  v.object({ id: v.string(), provider: v.string(), subject: v.string(), username: optionalText }),
);

async function link(provider: string): Promise<void> {
  location.assign(
    (await fetchJson(v.object({ redirect: v.string() }), "POST", "/api/auth/oidc/link", { provider })).redirect,
  );
}

export function Identities(): ReactNode {
  const providers = useProviders();
  const { data: linked = [], reload } = useFetch(identitiesSchema, path);
  const unlinked = providers.filter(({ name }) => !linked.some(({ provider }) => provider === name));
  if (linked.length + unlinked.length === 0) return null;
  return (
    <Card title="Single sign-on" flush>
      <ul className="list">
        {linked.map(({ id, provider, subject, username }) => {
          const label = providers.find(({ name }) => name === provider)?.display_name ?? provider;
          return (
            <li key={id}>
              <TitleWithNote note={`As ${username ?? subject}`}>
                {label} <Badge value="Linked" tone="good" />
              </TitleWithNote>
              <ActionButton
                label="Unlink"
                confirmation={[`Unlink ${label}?`, "It can no longer sign you in."]}
                run={() => send("DELETE", `${path}/${encodeURIComponent(id)}`).then(reload)}
              />
            </li>
          );
        })}
        {unlinked.map(({ name, display_name: label }) => (
          <li key={name}>
            <TitleWithNote>{label}</TitleWithNote>
            <ActionButton label="Link" run={() => link(name)} />
          </li>
        ))}
      </ul>
    </Card>
  );
}
