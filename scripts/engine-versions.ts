/** Prints the version of each engine and client that the lab will run. */
import { run } from "../test/lab/processes.js";
import { compose5, overlayUsr, unpacked } from "../test/lab/programs.js";

async function versionOf(set: "current" | "old", ...command: string[]) {
  const script = `${overlayUsr("0")}; exec "$@"`;
  const printed = await run("unshare", ["--mount", "sh", "-ec", script, unpacked(set), ...command]);
  return /\d+\.\d+\.\d+/.exec(printed)?.[0] ?? printed;
}

const versions = [
  `Docker ${await versionOf("current", "dockerd", "--version")}`,
  `Docker ${await versionOf("old", "dockerd", "--version")}`,
  `Podman ${await versionOf("current", "podman", "--version")}`,
  `Compose ${await versionOf("current", "docker", "compose", "version")}`,
  // This build gives "dev" as its version.
  ...(compose5 ? ["Compose 5"] : []),
];
console.log(`Testing on ${versions.join(", ")}`);
