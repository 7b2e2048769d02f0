/** The signed-in user's own credentials. */
import type { ReactNode } from "react";
import { send } from "../data/http.js";
import { useFetch } from "../data/queries.js";
import { type Me, session } from "../data/session.js";
import { useStore } from "../data/store.js";
import { authOptionsSchema } from "../sign-in/layout.js";
import { SignInFailure } from "../sign-in/providers.js";
import { ActionBar } from "../ui/actions.js";
import { humanize } from "../ui/format.js";
import { currentPassword, Field, NewPassword, openForm } from "../ui/forms.js";
import { Card, DescriptionList, Notice, Page } from "../ui/layout.js";
import { toast } from "../ui/overlays.js";
import { Badge } from "../ui/text.js";
import { Devices, Logins, Passkeys, Tokens } from "./credentials.js";
import { Identities } from "./identities.js";
import { TwoFactor } from "./two-factor.js";

function changePassword(): Promise<void> {
  return openForm(
    "Change your password",
    "Change password",
    <>
      {currentPassword}
      <NewPassword />
    </>,
    async ({ text }) => {
      await send("POST", "/api/auth/change-password", {
        current_password: text("password"),
        new_password: text("new"),
      });
      toast("The password is changed, and your other logins have ended.");
    },
  );
}

function verifyEmail({ email }: Me): Promise<void> {
  const fields = (
    <>
      <Field label="Email" name="email" type="email" defaultValue={email} />
      {currentPassword}
    </>
  );
  return openForm("Set your email address", "Send the link", fields, async ({ text }) => {
    await send("POST", "/api/auth/verify-email", { email: text("email"), password: text("password") });
    toast("Open the link that was sent to that address.");
  });
}

export default function Account(): ReactNode {
  const { me } = useStore(session);
  const canSendMail = useFetch(authOptionsSchema, "/api/auth/options").data?.password_reset;
  if (!me?.auth_enabled)
    return (
      <Page title="Account">
        <Notice>Signing in is turned off on this server, so there are no accounts.</Notice>
      </Page>
    );
  const actions = [
    canSendMail && { label: "Set email", run: () => verifyEmail(me) },
    { label: "Change password", run: changePassword },
  ];
  return (
    <Page title="Account" description="How you sign in, and where you are signed in">
      <SignInFailure />
      <div className="columns even">
        <div className="stack">
          <Card title="Profile" actions={me.has_password && <ActionBar actions={actions} />}>
            <DescriptionList
              items={{
                Username: me.username,
                Name: me.display_name,
                Role: humanize(me.role_id),
                Email: me.email && (
                  <>
                    {me.email} {!me.email_verified && <Badge value="Unverified" />}
                  </>
                ),
              }}
            />
          </Card>
          {me.has_password && <TwoFactor canMail={Boolean(canSendMail) && me.email_verified} />}
          <Passkeys />
          <Identities />
        </div>
        <div className="stack">
          <Logins />
          <Devices />
          <Tokens />
        </div>
      </div>
    </Page>
  );
}
