/** Why single sign-on failed. The browser gets the word alone, and the audit log gets the sentence. */
export type Failure =
  | "expired"
  | "denied"
  | "provider_unavailable"
  | "invalid_response"
  | "not_allowed"
  | "no_account"
  | "username_taken"
  | "already_linked"
  | "disabled";

export class SsoRefusal extends Error {
  constructor(
    readonly failure: Failure,
    message: string,
  ) {
    super(message);
  }
}
