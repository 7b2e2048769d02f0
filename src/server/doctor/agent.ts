import type { Environment } from "../../adapters/disk/data-dir.js";
import { type Address, parseAddresses } from "../../agent/connection/address.js";
import { toHandshakeError } from "../../agent/connection/errors.js";
import { loadIdentity } from "../../agent/connection/identity.js";
import { readSavedAddress } from "../../agent/setup/index.js";
import { type Clock, codeOf } from "../../api/index.js";
import { fingerprintOf, parseEnrollmentToken } from "../../crypto/pki/index.js";
import { agentVariables, readVariables, resolveLocations, throwIfInvalid } from "../config/index.js";
import { checkCertificate, type Finding, fail, ok, runCheck, warn } from "./findings.js";
import { handshake } from "./handshake.js";
import { checkDocker, checkFolder, checkTimeSync } from "./machine.js";

const enrollRemedy = 'Start the agent with a new token from "sentinelctl token create".';
const unreachable = ["ECONNREFUSED", "ETIMEDOUT", "ENOTFOUND", "EAI_AGAIN", "EHOSTUNREACH", "ENETUNREACH"];

/** Without a CA, this checks only that the port speaks TLS. */
async function checkServer(address: Address, ca: string | undefined, clock: Clock): Promise<Finding[]> {
  try {
    const port = Number(address.text.split(":").at(-1));
    const presented = await handshake(address.host, port, {
      ca,
      rejectUnauthorized: ca !== undefined,
      ALPNProtocols: ["h2"],
    });
    return [
      ok("server", `${address.text} answers${ca ? ", with a certificate from this agent's CA" : ""}.`),
      checkCertificate("The server's certificate", presented, clock.now(), "Restart the server."),
    ];
  } catch (error) {
    const code = String(codeOf(error));
    if (!unreachable.includes(code)) return [fail("server", toHandshakeError(address, error).message)];
    const remedy = "Check that it runs with SENTINEL_CLUSTER=true and that no firewall blocks the port.";
    return [fail("server", `${address.text} cannot be reached directly (${code}). ${remedy}`)];
  }
}

export async function diagnoseAgent(env: Environment, clock: Clock): Promise<Finding[]> {
  const { values, problems } = readVariables(agentVariables, env);
  throwIfInvalid(problems);
  const { clusterDir, dockerAddress } = resolveLocations(values, env);
  let ca: string | undefined;
  const identityFindings = await runCheck("certificates", async () => {
    const identity = await loadIdentity(clusterDir);
    if (!identity && !values.enrollToken) return [warn("certificates", `It has not enrolled. ${enrollRemedy}`)];
    if (!identity) {
      parseEnrollmentToken(values.enrollToken ?? "");
      return [ok("certificates", "It has not enrolled, and has a well-formed token.")];
    }
    ca = identity.ca;
    return [
      checkCertificate(`The CA ${fingerprintOf(ca).slice(0, 8)}`, ca, clock.now(), enrollRemedy),
      checkCertificate("The agent's certificate", identity.certificate, clock.now(), enrollRemedy),
    ];
  });
  const findings = await Promise.all([
    runCheck("folder", () => checkFolder(clusterDir, "SENTINEL_CLUSTER_DIR")),
    runCheck("docker", () => checkDocker(dockerAddress, clock)),
    runCheck("server", async () => {
      const address = values.serverAddress ?? (await readSavedAddress(clusterDir));
      if (address)
        return (await Promise.all(parseAddresses(address).map((each) => checkServer(each, ca, clock)))).flat();
      return [fail("server", 'SENTINEL_SERVER_ADDR is not set. "sentinelctl token create" prints it.')];
    }),
    checkTimeSync(),
  ]);
  return [...identityFindings, ...findings.flat()];
}
