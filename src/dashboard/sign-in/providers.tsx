/** Single sign-on, as the sign-in page and the account page share it. */
import type { ReactNode } from "react";
import * as v from "valibot";
import { useFetch } from "../data/queries.js";
import { Notice } from "../ui/layout.js";
import { urlParameter } from "./layout.js";

const providersSchema = v.object({
  providers: v.array(v.object({ name: v.string(), display_name: v.string(), login_url: v.string() })),
});

export function useProviders(): v.InferOutput<typeof providersSchema>["providers"] {
  return useFetch(providersSchema, "/api/auth/oidc/available").data?.providers ?? [];
}

/** The URL carries only a key of this map, so a crafted link cannot put its own text on the page. */
const errorMessages = new Map(
  Object.entries({
    Unauthorized: "The username, password or code is wrong.",
    TooManyRequests: "There have been too many attempts. Wait a few minutes.",
    expired: "That sign-in took too long, or began in another browser. Start again.",
    denied: "The provider denied access.",
    provider_unavailable: "The provider cannot be used now. An admin can see why, under Single sign-on.",
    invalid_response: "The provider’s response was invalid. An admin can see why in the audit log.",
    not_allowed: "You are not in a group or a domain that may sign in here. Ask an admin.",
    no_account: "You have no account here yet. Ask an admin for one.",
    username_taken: "Another account has your username. If it is yours, sign in to it and link the provider there.",
    already_linked: "That identity is linked to another account.",
    disabled: "Your account is disabled. Ask an admin.",
  }),
);

/** Why the server sent the browser back here, if it did. */
export function SignInFailure(): ReactNode {
  const error = urlParameter("error");
  return (
    error && (
      <Notice tone="bad">
        {errorMessages.get(urlParameter("reason") || error) ?? "Signing in did not work. Try again, or ask an admin."}
      </Notice>
    )
  );
}
