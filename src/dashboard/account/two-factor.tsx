import type { ReactNode } from "react";
import * as v from "valibot";
import { fetchJson } from "../data/http.js";
import { useFetch } from "../data/queries.js";
import { ActionButton } from "../ui/actions.js";
import { pluralize } from "../ui/format.js";
import { currentPassword, Field, openForm } from "../ui/forms.js";
import { Card, Loaded } from "../ui/layout.js";
import { showSecret } from "../ui/overlays.js";
import { TitleWithNote } from "../ui/table.js";
import { Badge, Copyable } from "../ui/text.js";

const statusSchema = v.object({
  totp_enabled: v.boolean(),
  email_code_enabled: v.boolean(),
  recovery_codes_left: v.number(),
});
const totpSetupSchema = v.object({ secret: v.string(), qr_image: v.string() });
const changeResultSchema = v.object({ recovery_codes: v.optional(v.array(v.string())) });

async function change(path: string, body: object): Promise<void> {
  const { recovery_codes: codes } = await fetchJson(changeResultSchema, "POST", `/api/auth/${path}`, body);
  if (codes)
    showSecret(
      "Recovery codes",
      codes.join("\n"),
      "Each signs you in once if you lose your second factor. Keep them somewhere safe.",
    );
}

function confirmWithPassword(title: string, verb: string, path: string): Promise<void> {
  return openForm(title, verb, currentPassword, ({ text }) => change(path, { password: text("password") }));
}

async function setUpApp(): Promise<void> {
  const title = "Set up an authenticator app";
  const setups: v.InferOutput<typeof totpSetupSchema>[] = [];
  await openForm(title, "Continue", currentPassword, async ({ text }) =>
    setups.push(await fetchJson(totpSetupSchema, "POST", "/api/auth/totp/setup", { password: text("password") })),
  );
  const [setup] = setups;
  if (!setup) return;
  const fields = (
    <>
      <p>Scan this with the app, or type in the key.</p>
      <img className="qr" src={setup.qr_image} alt="A QR code of the key" />
      <Copyable text={setup.secret} label="the key" />
      <Field label="The code that the app shows" name="code" inputMode="numeric" autoComplete="one-time-code" />
    </>
  );
  await openForm(title, "Turn on", fields, ({ text }) => change("totp/confirm", { code: text("code") }));
}

export function TwoFactor({ canMail }: { canMail: boolean }): ReactNode {
  const status = useFetch(statusSchema, "/api/auth/totp/status");
  const button = (label: string, run: () => Promise<void>): ReactNode => (
    <ActionButton label={label} run={() => run().then(status.reload)} />
  );
  return (
    <Card title="Two-factor authentication" flush>
      <Loaded from={status}>
        {({ totp_enabled: app, email_code_enabled: email, recovery_codes_left: left }) => (
          <ul className="list">
            <li>
              <TitleWithNote note="A six-digit code from an app on your phone">
                Authenticator app {app && <Badge value="On" />}
              </TitleWithNote>
              {app
                ? button("Turn off", () =>
                    confirmWithPassword("Turn off the authenticator app", "Turn off", "totp/disable"),
                  )
                : button("Set up", setUpApp)}
            </li>
            {(canMail || email) && (
              <li>
                <TitleWithNote note="A code sent to your verified address">
                  Email {email && <Badge value="On" />}
                </TitleWithNote>
                {email
                  ? button("Turn off", () =>
                      confirmWithPassword("Turn off codes by email", "Turn off", "email-code/disable"),
                    )
                  : button("Turn on", () =>
                      confirmWithPassword("Turn on codes by email", "Turn on", "email-code/enable"),
                    )}
              </li>
            )}
            {(app || email) && (
              <li>
                <TitleWithNote note={`${pluralize(left, "code")} left`}>Recovery codes</TitleWithNote>
                {button("Replace", () =>
                  confirmWithPassword("Replace your recovery codes", "Replace", "recovery-codes"),
                )}
              </li>
            )}
          </ul>
        )}
      </Loaded>
    </Card>
  );
}
