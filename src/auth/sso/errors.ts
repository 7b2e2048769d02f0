/** Why single sign-on failed. The browser gets only this code, and the audit log gets the error's message. */
export type SsoFailure =
  | "expired"
  | "denied"
  | "provider_unavailable"
  | "invalid_response"
  | "not_allowed"
  | "no_account"
  | "username_taken"
  | "already_linked"
  | "disabled";

export class SsoError extends Error {
  constructor(
    readonly failure: SsoFailure,
    message: string,
  ) {
    super(message);
  }
}
