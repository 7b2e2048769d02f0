import { type Address, parseAddresses } from "../agent/connection/address.js";
import { handshakeFault } from "../agent/connection/faults.js";
import { loadIdentity } from "../agent/connection/identity.js";
import { keptAddress } from "../agent/setup/index.js";
import { type Clock, codeOf } from "../api/index.js";
import { agentVariables, type Environment, placesOf, readVariables, refuseProblems } from "../config/index.js";
import { fingerprintOf, parseEnrollmentToken } from "../pki/index.js";
import { attempt, type Finding, fail, judgeCertificate, ok, warn } from "./findings.js";
import { handshake } from "./handshake.js";
import { checkDocker, checkFolder, checkTimeSync } from "./machine.js";

const enrol = 'Start the agent with a new token from "sentinelctl token create".';
const unreachable = ["ECONNREFUSED", "ETIMEDOUT", "ENOTFOUND", "EAI_AGAIN", "EHOSTUNREACH", "ENETUNREACH"];

/** With no CA, only that the port speaks TLS can be seen. */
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
      judgeCertificate("The server's certificate", presented, clock.now(), "Restart the server."),
    ];
  } catch (error) {
    const code = String(codeOf(error));
    if (!unreachable.includes(code)) return [fail("server", handshakeFault(address, error).message)];
    const remedy = "Check that it runs with SENTINEL_CLUSTER=true and that no firewall blocks the port.";
    return [fail("server", `${address.text} cannot be reached directly (${code}). ${remedy}`)];
  }
}

export async function examineAgent(env: Environment, clock: Clock): Promise<Finding[]> {
  const { values, problems } = readVariables(agentVariables, env);
  refuseProblems(problems);
  const { clusterDir, dockerAddress } = placesOf(values, env);
  let ca: string | undefined;
  const standing = await attempt("certificates", async () => {
    const identity = await loadIdentity(clusterDir);
    if (!identity && !values.enrollToken) return [warn("certificates", `It has not enrolled. ${enrol}`)];
    if (!identity) {
      parseEnrollmentToken(values.enrollToken ?? "");
      return [ok("certificates", "It has not enrolled, and has a well-formed token.")];
    }
    ca = identity.ca;
    return [
      judgeCertificate(`The CA ${fingerprintOf(ca).slice(0, 8)}`, ca, clock.now(), enrol),
      judgeCertificate("The agent's certificate", identity.certificate, clock.now(), enrol),
    ];
  });
  const findings = await Promise.all([
    attempt("folder", () => checkFolder(clusterDir, "SENTINEL_CLUSTER_DIR")),
    attempt("docker", () => checkDocker(dockerAddress, clock)),
    attempt("server", async () => {
      const address = values.serverAddress ?? (await keptAddress(clusterDir));
      if (address)
        return (await Promise.all(parseAddresses(address).map((each) => checkServer(each, ca, clock)))).flat();
      return [fail("server", 'SENTINEL_SERVER_ADDR is not set. "sentinelctl token create" prints it.')];
    }),
    checkTimeSync(),
  ]);
  return [...standing, ...findings.flat()];
}
