import { isIP, type Socket } from "node:net";
import { type ConnectionOptions, connect, type TLSSocket } from "node:tls";
import {
  CallCredentials,
  type CallOptions,
  ChannelCredentials,
  type ChannelOptions,
  type Client,
  type experimental,
  Metadata,
  type ServiceError,
} from "@grpc/grpc-js";
import type { HttpProxy } from "../../adapters/proxy/index.js";
import { second } from "../../api/index.js";
import { maxMessageBytes } from "../../proto/index.js";
import { type Address, proxyTo } from "./address.js";
import { type ConnectionError, isServiceError, toCallError, toHandshakeError } from "./errors.js";

const callTimeout = 30 * second;

export interface TlsOptions {
  tls: Pick<ConnectionOptions, "ca" | "cert" | "key" | "rejectUnauthorized">;
  /** Sees each finished handshake before anything is sent, and returns false to hang up. */
  admit?(socket: TLSSocket): boolean;
}

/**
 * Does the TLS handshake itself. The credentials of grpc-js lose a TLS error's code, send an IP address as the server
 * name, and leave a stalled handshake open forever.
 */
class HandshakeCredentials extends ChannelCredentials {
  error: ConnectionError | undefined;
  readonly #sockets = new Set<TLSSocket>();
  #closed = false;

  constructor(
    private readonly address: Address,
    private readonly trust: TlsOptions,
  ) {
    super();
  }

  _isSecure(): boolean {
    return true;
  }

  _equals(other: ChannelCredentials): boolean {
    return other === this;
  }

  _createSecureConnector(): experimental.SecureConnector {
    return {
      connect: async (socket) => ({ socket: await this.#secure(socket), secure: true }),
      waitForReady: () => Promise.resolve(),
      getCallCredentials: () => CallCredentials.createEmpty(),
      destroy: () => undefined,
    };
  }

  close(): void {
    this.#closed = true;
    for (const socket of this.#sockets) socket.destroy();
  }

  #secure(plain: Socket): Promise<TLSSocket> {
    const { host } = this.address;
    const socket = connect({
      // Stated, so that NODE_TLS_REJECT_UNAUTHORIZED cannot turn it off.
      rejectUnauthorized: true,
      ...this.trust.tls,
      socket: plain,
      host,
      servername: isIP(host) ? undefined : host,
      minVersion: "TLSv1.3",
      ALPNProtocols: ["h2"],
    });
    this.#sockets.add(socket);
    if (this.#closed) socket.destroy();
    return new Promise((resolve, reject) => {
      let secured = false;
      socket.on("error", (error) => {
        if (!secured) this.error = toHandshakeError(this.address, error);
      });
      socket.once("close", () => reject(new Error("the connection closed during the TLS handshake")));
      socket.once("secureConnect", () => {
        secured = true;
        this.error = undefined;
        if (this.trust.admit?.(socket) ?? true) resolve(socket);
        else socket.destroy();
      });
    });
  }
}

function channelOptions(address: Address, proxy: HttpProxy | undefined): ChannelOptions {
  return {
    "grpc.keepalive_time_ms": 30 * second,
    "grpc.keepalive_timeout_ms": 20 * second,
    "grpc.enable_channelz": 0,
    "grpc.use_local_subchannel_pool": 1,
    // grpc-js reads only the lower-case variables, and has its own idea of NO_PROXY. So it is told the outcome.
    "grpc.enable_http_proxy": 0,
    ...(proxy && { "grpc.http_connect_target": `dns:${address.text}`, "grpc.default_authority": address.text }),
    ...(proxy?.login && { "grpc.http_connect_creds": proxy.login }),
    "grpc.max_send_message_length": maxMessageBytes,
    "grpc.max_receive_message_length": maxMessageBytes,
    // The reconnect loop does the retrying, and DNS has no say in how calls are made.
    "grpc.enable_retries": 0,
    "grpc.service_config_disable_resolution": 1,
  };
}

type Unary<Reply> = (
  metadata: Metadata,
  options: CallOptions,
  callback: (error: ServiceError | null, reply: Reply) => void,
) => { cancel(): void };

/** One connection to the server, for one enrollment or one session. */
export class GrpcClient<C extends Client> {
  readonly client: C;
  readonly #credentials: HandshakeCredentials;

  constructor(
    Service: new (target: string, credentials: ChannelCredentials, options: ChannelOptions) => C,
    private readonly address: Address,
    trust: TlsOptions,
  ) {
    this.#credentials = new HandshakeCredentials(address, trust);
    const proxy = proxyTo(address, process.env);
    const target = proxy ? `${proxy.hostname}:${proxy.port}` : address.text;
    this.client = new Service(`dns:${target}`, this.#credentials, channelOptions(address, proxy));
  }

  /** Makes a unary call with a deadline. Rejects with ConnectionError. */
  call<Reply>(signal: AbortSignal, start: Unary<Reply>): Promise<Reply> {
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const cancel = (): void => call.cancel();
      const call = start(new Metadata(), { deadline: Date.now() + callTimeout }, (error, reply) => {
        signal.removeEventListener("abort", cancel);
        if (error) reject(this.translateError(error));
        else resolve(reply);
      });
      signal.addEventListener("abort", cancel);
    });
  }

  translateError(error: unknown): unknown {
    return isServiceError(error) ? (this.#credentials.error ?? toCallError(this.address, error)) : error;
  }

  close(): void {
    this.client.close();
    this.#credentials.close();
  }
}
