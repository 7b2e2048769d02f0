/** The image's health check. It queries the running process, whatever its role and ports, and loads nothing else. */
import { connect } from "node:net";
import { text } from "node:stream/consumers";

const answer = await text(connect(process.env.SENTINEL_HEALTH_SOCKET ?? "")).catch(String);
process.stdout.write(`${answer}\n`);
process.exitCode = answer === "ok" ? 0 : 1;
