import type { ReactNode } from "react";
import * as v from "valibot";
import { call, optionalText } from "../data/http.js";
import { useFetched } from "../data/queries.js";
import { useCan } from "../data/session.js";
import { Actions, type Acts } from "../ui/actions.js";
import { Card, Facts, Loaded } from "../ui/layout.js";
import { reveal } from "../ui/overlays.js";
import { Badge } from "../ui/text.js";

const infoShape = v.object({ secret: v.string() });

export function Webhook({ enabled }: { enabled: boolean }): ReactNode {
  const info = useFetched(infoShape, "/api/settings/webhook-info");
  async function change(what: string, body?: object): Promise<void> {
    const { secret } = await call(v.object({ secret: optionalText }), "POST", `/api/settings/webhook-${what}`, body);
    if (secret) reveal("The webhook secret", secret, "Send it as the header X-Webhook-Secret.");
    await info.reload();
  }
  const acts: Acts = [
    enabled && {
      label: "Replace the secret",
      ask: ["Replace the webhook secret?", "The old one stops working at once."],
      run: () => change("secret"),
    },
    {
      label: enabled ? "Turn off" : "Turn on",
      look: enabled ? undefined : "primary",
      run: () => change("enabled", { enabled: !enabled }),
    },
  ];
  return (
    <Card
      title="Webhook"
      about="Lets a registry or a pipeline ask for a check right after a push."
      actions={useCan()("settings.modify") && <Actions acts={acts} />}
    >
      <Loaded from={info}>
        {({ secret }) => (
          <Facts
            of={{ State: <Badge value={enabled ? "On" : "Off"} />, Secret: secret ? <code>{secret}</code> : "Not set" }}
          />
        )}
      </Loaded>
    </Card>
  );
}
