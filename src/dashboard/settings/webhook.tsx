import type { ReactNode } from "react";
import * as v from "valibot";
import { fetchJson, optionalText } from "../data/http.js";
import { useFetch } from "../data/queries.js";
import { useCan } from "../data/session.js";
import { ActionBar, type ActionList } from "../ui/actions.js";
import { Card, DescriptionList, Loaded } from "../ui/layout.js";
import { showSecret } from "../ui/overlays.js";
import { Badge } from "../ui/text.js";

const infoSchema = v.object({ secret: v.string() });

export function Webhook({ enabled }: { enabled: boolean }): ReactNode {
  const info = useFetch(infoSchema, "/api/settings/webhook-info");
  async function change(setting: string, body?: object): Promise<void> {
    const { secret, dockerHubPath } = await fetchJson(
      v.object({ secret: optionalText, dockerHubPath: optionalText }),
      "POST",
      `/api/settings/webhook-${setting}`,
      body,
    );
    const usage = `Send it as the header X-Webhook-Secret. Give Docker Hub this server's URL with the path ${dockerHubPath}`;
    if (secret) showSecret("The webhook secret", secret, usage);
    await info.reload();
  }
  const actions: ActionList = [
    enabled && {
      label: "Replace the secret",
      confirmation: ["Replace the webhook secret?", "The old one stops working at once."],
      run: () => change("secret"),
    },
    {
      label: enabled ? "Turn off" : "Turn on",
      variant: enabled ? undefined : "primary",
      run: () => change("enabled", { enabled: !enabled }),
    },
  ];
  return (
    <Card
      title="Webhook"
      description="Lets a registry or a pipeline ask for a check right after a push."
      actions={useCan()("settings.modify") && <ActionBar actions={actions} />}
    >
      <Loaded from={info}>
        {({ secret }) => (
          <DescriptionList
            items={{
              State: <Badge value={enabled ? "On" : "Off"} />,
              Secret: secret ? <code>{secret}</code> : "Not set",
            }}
          />
        )}
      </Loaded>
    </Card>
  );
}
