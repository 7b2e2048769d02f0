import * as v from "valibot";
import { type ApiObject, messageOf, type Permission, second } from "../../api/index.js";
import { fetchJson, goToSignIn, HttpError, optionalText } from "./http.js";
import { Store, useStore } from "./store.js";

const meSchema = v.object({
  id: v.string(),
  username: v.string(),
  role_id: v.string(),
  permissions: v.array(v.string()),
  scoped_permissions: v.array(v.string()),
  auth_enabled: v.boolean(),
  display_name: optionalText,
  email: optionalText,
  email_verified: v.boolean(),
  has_password: v.boolean(),
});

export type Me = v.InferOutput<typeof meSchema>;

export const session = new Store<{ me?: Me; error?: string }>({});

/** The user's scoped permissions on each object, as the server reported them with that object. */
export const scopedPermissions = new WeakMap<ApiObject, string[]>();

export async function loadSession(): Promise<void> {
  try {
    session.set({ me: await fetchJson(meSchema, "GET", "/api/auth/me") });
  } catch (error) {
    if (error instanceof HttpError && error.status === 401) return goToSignIn();
    // Once the app is up, its stream does the retrying.
    if (session.get().me) return;
    session.set({ error: messageOf(error) });
    setTimeout(loadSession, 5 * second);
  }
}

/** With no object, whether the user has the permission anywhere. */
export type Can = (permission: Permission | undefined, object?: ApiObject) => boolean;

export function useCan(): Can {
  const { me } = useStore(session);
  return (permission, object) => {
    if (!me || !permission) return false;
    // Settings and users are outside every scope, so a scoped role grants nothing on them.
    const scoped = object
      ? (scopedPermissions.get(object) ?? [])
      : me.scoped_permissions.filter((name) => !/^(settings|users)\./.test(name));
    return me.permissions.includes(permission) || scoped.includes(permission);
  };
}
