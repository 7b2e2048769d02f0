/** Invitations, resets, sign-up and proving an address. */
import { type ReactNode, useEffect, useState } from "react";
import * as v from "valibot";
import { Link } from "wouter";
import { messageOf } from "../../api/index.js";
import { call, optionalText, send } from "../data/http.js";
import type { Loadable } from "../data/queries.js";
import { Field, Form, NewPassword, type Values } from "../ui/forms.js";
import { Loading, Notice } from "../ui/layout.js";
import { Gate, parameter } from "./gate.js";

const toSignIn = <Link href="/login">Go to sign in</Link>;

export function AskForLink({
  purpose,
  offered,
}: {
  purpose: "sign-up" | "reset-password";
  offered: boolean;
}): ReactNode {
  const [asked, setAsked] = useState(false);
  const joining = purpose === "sign-up";
  async function ask({ text }: Values): Promise<void> {
    await send("POST", `/api/auth/${purpose}`, { [joining ? "email" : "login"]: text("who") });
    setAsked(true);
  }
  const title = joining ? "Create an account" : "Reset your password";
  if (!offered)
    return (
      <Gate
        title={title}
        about={`This server does not offer that. Ask an admin for ${joining ? "an invitation" : "a link"}.`}
      >
        {toSignIn}
      </Gate>
    );
  return (
    <Gate title={title} about="A link comes by email.">
      {asked ? (
        <Notice tone="good">
          {joining ? "If that address has no account yet" : "If that account has a verified address"}, a link is on its
          way.
        </Notice>
      ) : (
        <Form submit="Send the link" onSubmit={ask}>
          <Field
            label={joining ? "Email" : "Username or email"}
            name="who"
            type={joining ? "email" : "text"}
            autoComplete="username"
          />
        </Form>
      )}
      {toSignIn}
    </Gate>
  );
}

const purposes = {
  invitation: { title: "Accept your invitation", path: "invitations/accept" },
  "reset-password": { title: "Choose a new password", path: "reset-password/finish" },
  "sign-up": { title: "Finish signing up", path: "sign-up/finish" },
  "verify-email": { title: "Confirm your address", path: "verify-email/finish" },
};

const linkShape = v.object({
  purpose: v.picklist(["invitation", "reset-password", "sign-up", "verify-email"]),
  username: v.string(),
  email: optionalText,
});

export function FollowLink(): ReactNode {
  const [{ data: link, error }, setLink] = useState<Loadable<v.InferOutput<typeof linkShape>>>({});
  const [confirmed, setConfirmed] = useState(false);
  useEffect(() => {
    call(linkShape, "POST", "/api/auth/links/inspect", { token: parameter("token") || "none" }).then(
      (data) => setLink({ data }),
      (cause: unknown) => setLink({ error: messageOf(cause) }),
    );
  }, []);
  if (error)
    return (
      <Gate title="This link does not work">
        <Notice tone="bad">{error}</Notice>
        {toSignIn}
      </Gate>
    );
  if (!link) return <Loading />;
  const { title, path } = purposes[link.purpose];

  async function finish({ text }: Values): Promise<void> {
    const body = { token: parameter("token"), password: text("new") };
    const { redirect } = await call(v.object({ redirect: optionalText }), "POST", `/api/auth/${path}`, body);
    if (redirect) location.replace(redirect.endsWith("/login") ? `${redirect}?done=password` : redirect);
    else setConfirmed(true);
  }

  if (link.purpose === "verify-email") {
    return (
      <Gate title={title} about={`${link.email} becomes the address of ${link.username}.`}>
        {confirmed ? (
          <>
            <Notice tone="good">The address is confirmed.</Notice>
            <Link href="/account">Go to your account</Link>
          </>
        ) : (
          <Form submit="Confirm" onSubmit={finish} />
        )}
      </Gate>
    );
  }
  return (
    <Gate title={title}>
      <Form submit="Set the password" onSubmit={finish}>
        <Field label="Username" value={link.username} readOnly autoComplete="username" />
        <NewPassword />
      </Form>
    </Gate>
  );
}
