import { EnrollmentToken } from "../../api/index.js";
import { type Enrollment, generateToken, issueToken } from "../enrollment.js";
import { writeOptions } from "../http/options.js";
import { pathParameter, type Route } from "../http/route.js";
import { objectPath } from "./verbs.js";

function enrollCommands(
  enrollment: Enrollment,
  token: string,
): { command: string; dockerCommand?: string; warning?: string } {
  const { address, warning } = enrollment.endpoint();
  // A shell would take the brackets of an IPv6 address for a pattern.
  const quoted = address.includes("[") ? `'${address}'` : address;
  const variables = [`SENTINEL_SERVER_ADDR=${quoted}`, `SENTINEL_ENROLL_TOKEN=${token}`];
  const dockerCommand =
    enrollment.image &&
    [
      "docker run -d --name sentinel-agent --restart unless-stopped",
      "-v /var/run/docker.sock:/var/run/docker.sock -v sentinel-agent:/data",
      ...[...variables, 'SENTINEL_HOST_NAME="$(uname -n)"'].map((variable) => `-e ${variable}`),
      `${enrollment.image} agent`,
    ].join(" ");
  return { command: `${variables.join(" ")} sentinel agent`, dockerCommand, warning };
}

export const enrollmentTokenRoutes: readonly Route[] = [
  {
    method: "post",
    path: objectPath(EnrollmentToken, "secret"),
    access: "settings.modify",
    async handle({ request, objects, enrollment }) {
      const name = pathParameter(request, "name");
      const token = await objects.transact(
        (transaction) => issueToken(transaction, enrollment, name),
        writeOptions(request),
      );
      return { token, ...enrollCommands(enrollment, token) };
    },
  },
  {
    method: "post",
    path: "/api/cluster/enroll-token",
    access: "settings.modify",
    async handle({ objects, enrollment }) {
      const { id, token } = await objects.transact((transaction) => generateToken(transaction, enrollment));
      return { token, id, ...enrollCommands(enrollment, token) };
    },
  },
];
