import { X509Certificate } from "node:crypto";
import { isIP } from "node:net";
import { type ConnectionOptions, connect } from "node:tls";
import { checkTimeout } from "./findings.js";

/** Returns the certificate that a port presents, in PEM. Nothing is sent after the handshake. */
export function handshake(host: string, port: number, options: ConnectionOptions): Promise<string> {
  return new Promise((resolve, reject) => {
    const servername = isIP(host) ? undefined : host;
    const socket = connect({
      host,
      port,
      servername,
      minVersion: "TLSv1.3",
      timeout: checkTimeout,
      rejectUnauthorized: true,
      ...options,
    });
    socket
      .on("error", reject)
      .on("timeout", () => socket.destroy(Object.assign(new Error("no answer"), { code: "ETIMEDOUT" })));
    socket.once("secureConnect", () => {
      resolve(new X509Certificate(socket.getPeerCertificate().raw).toString());
      socket.destroy();
    });
  });
}
