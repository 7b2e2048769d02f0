/** Every variable. Each has a flag too, and a row in docs/configuration.md. */
import { integrationVariables } from "./integrations.js";
import {
  atLeast,
  baseUrl,
  boolean,
  duration,
  imageName,
  ipAddress,
  listOf,
  oneOf,
  origins,
  port,
  subnets,
  text,
} from "./parsers.js";
import { redisVariables } from "./redis.js";
import type { Variables } from "./variables.js";

export const modeVariable = {
  name: "SENTINEL_MODE",
  description: "server or agent, if no command is given; agent if SENTINEL_SERVER_ADDR is set",
  parse: oneOf("server", "agent"),
} as const;

export const sharedVariables = {
  dataDir: { name: "SENTINEL_DATA_DIR", description: "the folder for all data", parse: text },
  clusterDir: { name: "SENTINEL_CLUSTER_DIR", description: "keys and certificates; <data>/cluster", parse: text },
  dockerSock: { name: "SENTINEL_DOCKER_SOCK", description: "the Docker engine's socket or URL", parse: text },
  hostName: { name: "SENTINEL_HOST_NAME", description: "the name that this host enrolls under", parse: text },
  allowExec: {
    name: "SENTINEL_ALLOW_EXEC",
    description: "false refuses terminals, commands and hooks in this host's containers",
    parse: boolean,
    fallback: "true",
  },
  healthSocket: {
    name: "SENTINEL_HEALTH_SOCKET",
    description: "a Unix socket on which to answer the image's health check",
    parse: text,
  },
  logJson: {
    name: "SENTINEL_LOG_JSON",
    description: "log JSON lines; the default, except on a terminal",
    parse: boolean,
  },
  logLevel: {
    name: "SENTINEL_LOG_LEVEL",
    description: "debug, info, warn, error or silent",
    parse: oneOf("debug", "info", "warn", "error", "silent"),
    fallback: "info",
  },
} satisfies Variables;

export const agentVariables = {
  ...sharedVariables,
  serverAddress: {
    name: "SENTINEL_SERVER_ADDR",
    description: "host:port of the server's cluster port, or several with commas between",
    parse: text,
  },
  enrollToken: { name: "SENTINEL_ENROLL_TOKEN", description: "the single-use token to enroll with", parse: text },
  webPort: {
    name: "SENTINEL_WEB_PORT",
    description: "the setup page, until it has enrolled",
    parse: port,
    fallback: "8080",
  },
  bindAddress: { name: "SENTINEL_BIND_ADDRESS", description: "open that page on this address only", parse: ipAddress },
  offlineGracePeriod: {
    name: "SENTINEL_GRACE_PERIOD_OFFLINE",
    description: "how long the server is unreachable before autonomous mode",
    parse: duration,
    fallback: "30m",
  },
  updateHelper: {
    name: "SENTINEL_UPDATE_HELPER",
    description: "set by an agent in the helper container that replaces it",
    parse: boolean,
  },
} satisfies Variables;

/** Each overrides the field of Settings with the same key, and is validated like that field. */
export const settingVariables = {
  pollInterval: { name: "SENTINEL_POLL_INTERVAL", description: "the time between registry checks", parse: text },
  schedule: { name: "SENTINEL_SCHEDULE", description: "a cron expression for registry checks", parse: text },
  defaultPolicy: {
    name: "SENTINEL_DEFAULT_POLICY",
    description: "the mode where no label or policy gives one",
    parse: oneOf("auto", "manual", "pinned"),
  },
  gracePeriod: { name: "SENTINEL_GRACE_PERIOD", description: "how long a replacement must stay up", parse: text },
  windows: { name: "SENTINEL_MAINTENANCE_WINDOW", description: "when updates may start", parse: listOf(";") },
  imageCleanup: { name: "SENTINEL_IMAGE_CLEANUP", description: "remove superseded images", parse: boolean },
  hooks: { name: "SENTINEL_HOOKS", description: "run hooks that container labels give", parse: boolean },
  cluster: { name: "SENTINEL_CLUSTER", description: "let agents on other machines connect", parse: boolean },
  advertise: {
    name: "SENTINEL_CLUSTER_ADVERTISE",
    description: "additional names and addresses by which agents reach this server",
    parse: listOf(","),
  },
} satisfies Variables;

export const serverVariables = {
  ...sharedVariables,
  bindAddress: { name: "SENTINEL_BIND_ADDRESS", description: "listen on this address only", parse: ipAddress },
  webPort: { name: "SENTINEL_WEB_PORT", description: "the API over HTTP", parse: port, fallback: "8080" },
  apiPort: { name: "SENTINEL_API_PORT", description: "the API over TLS", parse: port, fallback: "8443" },
  clusterPort: { name: "SENTINEL_CLUSTER_PORT", description: "the port for agents", parse: port, fallback: "9443" },
  localAgent: {
    name: "SENTINEL_LOCAL_AGENT",
    description: "manage this machine's own containers; on if the Docker socket exists",
    parse: boolean,
  },
  outboundStrict: {
    name: "SENTINEL_OUTBOUND_STRICT",
    description: "never call a private or loopback address, even a registry's or one that an admin named",
    parse: boolean,
    fallback: "false",
  },
  publicUrl: {
    name: "SENTINEL_PUBLIC_URL",
    description: "where browsers reach the server, with any sub-path",
    parse: baseUrl,
  },
  tlsCert: { name: "SENTINEL_TLS_CERT", description: "a certificate in PEM, for TLS on the web port", parse: text },
  tlsKey: { name: "SENTINEL_TLS_KEY", description: "the key of that certificate, in PEM", parse: text },
  tlsAuto: {
    name: "SENTINEL_TLS_AUTO",
    description: "TLS on the web port, with a certificate from the built-in CA",
    parse: boolean,
    fallback: "false",
  },
  trustedProxies: {
    name: "SENTINEL_TRUSTED_PROXIES",
    description: "the addresses or CIDR ranges whose X-Forwarded-* headers count",
    parse: subnets,
  },
  trustedOrigins: {
    name: "SENTINEL_TRUSTED_ORIGINS",
    description: "the origins of other sites whose pages may call the API and sign in",
    parse: origins,
  },
  encryptionKey: {
    name: "SENTINEL_ENCRYPTION_KEY",
    description: "the key that encrypts secrets, as 64 hex digits, and then any older ones",
    parse: text,
  },
  encryptionKeyFile: {
    name: "SENTINEL_ENCRYPTION_KEY_FILE",
    description: "a file that holds the same",
    parse: text,
  },
  rateLimitApi: {
    name: "SENTINEL_RATE_LIMIT_API",
    description: "requests a minute for each user; 0 for no limit",
    parse: atLeast(0),
    fallback: "12000",
  },
  rateLimitActions: {
    name: "SENTINEL_RATE_LIMIT_ACTIONS",
    description: "actions on containers and rollouts a minute for each user; 0 for no limit",
    parse: atLeast(0),
    fallback: "1200",
  },
  rateLimitAnonymous: {
    name: "SENTINEL_RATE_LIMIT_ANONYMOUS",
    description: "requests a minute from each address that is not signed in; 0 for no limit",
    parse: atLeast(0),
    fallback: "1200",
  },
  rateLimitSignIn: {
    name: "SENTINEL_RATE_LIMIT_SIGN_IN",
    description: "requests a minute from one address to the routes that sign in; 0 for no limit",
    parse: atLeast(0),
    fallback: "10",
  },
  authEnabled: {
    name: "SENTINEL_AUTH_ENABLED",
    description: "require authentication; if false, everybody is an admin",
    parse: boolean,
    fallback: "true",
  },
  loginLifetime: {
    name: "SENTINEL_SESSION_EXPIRY",
    description: "how long a browser stays signed in without a request",
    parse: duration,
    fallback: "720h",
  },
  cookieSecure: {
    name: "SENTINEL_COOKIE_SECURE",
    description: "mark cookies Secure; unset, this follows the browser's scheme",
    parse: boolean,
  },
  webauthnId: { name: "SENTINEL_WEBAUTHN_RPID", description: "the DNS name that passkeys belong to", parse: text },
  webauthnOrigins: {
    name: "SENTINEL_WEBAUTHN_ORIGINS",
    description: "the origins that may use passkeys; the public URL, else https://<RPID>",
    parse: listOf(","),
  },
  webauthnName: {
    name: "SENTINEL_WEBAUTHN_DISPLAY_NAME",
    description: "the name that authenticators show",
    parse: text,
    fallback: "Docker-Sentinel",
  },
  auditEntries: {
    name: "SENTINEL_AUDIT_MAX_ENTRIES",
    description: "the maximum number of entries in the audit log",
    parse: atLeast(1),
    fallback: "100000",
  },
  auditAge: {
    name: "SENTINEL_AUDIT_RETENTION",
    description: "how long the audit log keeps an entry",
    parse: duration,
    fallback: "90d",
  },
  metrics: {
    name: "SENTINEL_METRICS",
    description: "serve Prometheus metrics at /metrics, to those with settings.view",
    parse: boolean,
    fallback: "false",
  },
  drainDelay: {
    name: "SENTINEL_DRAIN_DELAY",
    description: "how long it keeps serving after SIGTERM, with /readyz failing",
    parse: duration,
  },
  image: {
    name: "SENTINEL_IMAGE",
    description: "where hosts can pull Sentinel's image; token create then also prints a docker run command",
    parse: imageName,
  },
  ...redisVariables,
  ...settingVariables,
  ...integrationVariables,
} satisfies Variables;
