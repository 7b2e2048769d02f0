import { ServiceError } from "../../services/index.js";
import { httpChannel, requireUrl } from "../channel.js";

/** JSON goes to the server's root, and keeps the title out of the headers. */
export const ntfy = httpChannel((spec, secret) => {
  const url = new URL(requireUrl(spec, secret));
  const [, root, topic] = /^(.*\/)([-\w]{1,64})\/?$/.exec(url.pathname) ?? [];
  if (!root) throw new ServiceError("Misconfigured", "The url in the Secret must end in a topic. Add one.");
  url.pathname = root;
  const [token, username] = [secret.optional("token"), secret.optional("username")];
  const login = username && Buffer.from(`${username}:${secret.required("password")}`).toString("base64");
  const authorization = token ? `Bearer ${token}` : login && `Basic ${login}`;
  return ({ title, text, severity }) => ({
    url,
    headers: authorization ? { authorization } : undefined,
    body: JSON.stringify({ topic, title, message: text, priority: severity === "Warning" ? 4 : 3 }),
  });
});
