import { User } from "../../api/index.js";
import { listUsers } from "../accounts/storage.js";
import type { AuthServices } from "../services.js";
import { isAdminWhoCanSignIn, Setup } from "./records.js";

export async function isSetupOpen({ objects, expiring, signIn }: AuthServices): Promise<boolean> {
  const setup = new Setup(expiring);
  if (!signIn.enabled || (await setup.isClosed())) return false;
  const admins = (await listUsers(objects)).filter(({ spec }) => spec.role === "admin");
  if (!admins.flatMap(({ metadata }) => objects.peek(User, metadata.name) ?? []).some(isAdminWhoCanSignIn)) return true;
  await setup.close();
  return false;
}

/** Logs what whoever starts the server must know: the link that makes the first admin, or that sign-in is off. */
export async function announceSignIn(services: AuthServices): Promise<void> {
  const { expiring, signIn, publicUrl, logger } = services;
  if (!signIn.enabled) {
    logger.warn(
      "SIGN-IN IS OFF (SENTINEL_AUTH_ENABLED=false): anybody who can reach this server is an admin, and so root on every host",
    );
  }
  if (!(await isSetupOpen(services))) return;
  const url = `${publicUrl ?? signIn.localUrl}/setup?code=${await new Setup(expiring).createCode()}`;
  logger.info({ url }, "open this link to make the first admin");
}
