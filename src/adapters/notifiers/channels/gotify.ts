import { appendPath } from "../../services/index.js";
import { httpChannel, requireUrl } from "../channel.js";

export const gotify = httpChannel((spec, secret) => {
  const url = appendPath(requireUrl(spec, secret), "message");
  const headers = { "x-gotify-key": secret.required("token") };
  const extras = { "client::display": { contentType: "text/plain" } };
  return ({ title, text, severity }) => ({
    url,
    headers,
    body: JSON.stringify({ title, message: text, priority: severity === "Warning" ? 8 : 5, extras }),
  });
});
