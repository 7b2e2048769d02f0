import { mailPorts, sendMail } from "../../mail/index.js";
import { ServiceError } from "../../services/index.js";
import type { Channel } from "../channel.js";

export const email: Channel = (spec, secret, { outbound, signal }) => {
  if (!spec.email) throw new ServiceError("Misconfigured", "It has no spec.email. Add that.");
  const { host, security, port = mailPorts[security], from, to } = spec.email;
  const login = spec.secretRef && { username: secret.required("username"), password: secret.required("password") };
  return async ({ title, text }) => {
    const mail = { from, to, subject: `[Sentinel] ${title}`, text };
    const { refused } = await sendMail({ host, port, security, ca: spec.ca, ...login }, mail, outbound, signal);
    return refused.length > 0 ? { note: `${host} refused the recipients ${refused.join(", ")}.` } : {};
  };
};
