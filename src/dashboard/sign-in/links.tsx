/** Invitations, resets, sign-up and email verification. */
import { type ReactNode, useEffect, useState } from "react";
import * as v from "valibot";
import { Link } from "wouter";
import { messageOf } from "../../api/index.js";
import { fetchJson, optionalText, send } from "../data/http.js";
import type { Loadable } from "../data/queries.js";
import { Field, Form, type FormValues, NewPassword } from "../ui/forms.js";
import { Loading, Notice } from "../ui/layout.js";
import { SignInLayout, urlParameter } from "./layout.js";

const signInLink = <Link href="/login">Go to sign in</Link>;

export function RequestLink({
  purpose,
  enabled,
}: {
  purpose: "sign-up" | "reset-password";
  enabled: boolean;
}): ReactNode {
  const [sent, setSent] = useState(false);
  const isSignUp = purpose === "sign-up";
  async function submit({ text }: FormValues): Promise<void> {
    await send(
      "POST",
      `/api/auth/${purpose}`,
      isSignUp ? { email: text("who"), name: text("name") } : { login: text("who") },
    );
    setSent(true);
  }
  const title = isSignUp ? "Create an account" : "Reset your password";
  if (!enabled)
    return (
      <SignInLayout
        title={title}
        description={`This server does not offer that. Ask an admin for ${isSignUp ? "an invitation" : "a link"}.`}
      >
        {signInLink}
      </SignInLayout>
    );
  return (
    <SignInLayout title={title} description="A link comes by email.">
      {sent ? (
        <Notice tone="good">
          {isSignUp ? "If that address has no account yet" : "If that account has a verified address"}, a link is on its
          way.
        </Notice>
      ) : (
        <Form submit="Send the link" onSubmit={submit}>
          {isSignUp && (
            <Field label="Your name" name="name" required={false} autoComplete="name" autoCapitalize="words" />
          )}
          <Field
            label={isSignUp ? "Email" : "Username or email"}
            name="who"
            type={isSignUp ? "email" : "text"}
            autoComplete="username"
          />
        </Form>
      )}
      {signInLink}
    </SignInLayout>
  );
}

const purposes = {
  invitation: { title: "Accept your invitation", path: "invitations/accept" },
  "reset-password": { title: "Choose a new password", path: "reset-password/finish" },
  "sign-up": { title: "Finish signing up", path: "sign-up/finish" },
  "verify-email": { title: "Confirm your address", path: "verify-email/finish" },
};

const linkSchema = v.object({
  purpose: v.picklist(["invitation", "reset-password", "sign-up", "verify-email"]),
  username: v.string(),
  email: optionalText,
});

export function FollowLink(): ReactNode {
  const [{ data: link, error }, setLink] = useState<Loadable<v.InferOutput<typeof linkSchema>>>({});
  const [confirmed, setConfirmed] = useState(false);
  useEffect(() => {
    fetchJson(linkSchema, "POST", "/api/auth/links/inspect", { token: urlParameter("token") || "none" }).then(
      (data) => setLink({ data }),
      (cause: unknown) => setLink({ error: messageOf(cause) }),
    );
  }, []);
  if (error)
    return (
      <SignInLayout title="This link does not work">
        <Notice tone="bad">{error}</Notice>
        {signInLink}
      </SignInLayout>
    );
  if (!link) return <Loading />;
  const { title, path } = purposes[link.purpose];

  async function finish({ text }: FormValues): Promise<void> {
    const body = { token: urlParameter("token"), password: text("new") };
    const { redirect } = await fetchJson(v.object({ redirect: optionalText }), "POST", `/api/auth/${path}`, body);
    if (redirect) location.replace(redirect.endsWith("/login") ? `${redirect}?done=password` : redirect);
    else setConfirmed(true);
  }

  if (link.purpose === "verify-email") {
    return (
      <SignInLayout title={title} description={`${link.email} becomes the address of ${link.username}.`}>
        {confirmed ? (
          <>
            <Notice tone="good">The address is confirmed.</Notice>
            <Link href="/account">Go to your account</Link>
          </>
        ) : (
          <Form submit="Confirm" onSubmit={finish} />
        )}
      </SignInLayout>
    );
  }
  return (
    <SignInLayout title={title}>
      <Form submit="Set the password" onSubmit={finish}>
        <Field label="Username" value={link.username} readOnly autoComplete="username" />
        <NewPassword />
      </Form>
    </SignInLayout>
  );
}
