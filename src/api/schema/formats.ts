import { X509Certificate } from "node:crypto";
import { isIP } from "node:net";
import { Cron } from "croner";
import { RE2JS } from "re2js";
import {
  canonicalPrefix,
  isLabelKey,
  isLabelValue,
  isObjectName,
  isWindow,
  parseSize,
  tryParseDuration,
} from "../index.js";

export interface Format {
  test(text: string): boolean;
  /** Completes "must be ...". */
  expected: string;
}

function succeeds(attempt: (text: string) => unknown): (text: string) => boolean {
  return (text) => {
    try {
      return text.length <= 512 && attempt(text) !== null;
    } catch {
      return false;
    }
  };
}

function matches(pattern: RegExp): (text: string) => boolean {
  return (text) => text.length <= 512 && pattern.test(text);
}

const isHost = (text: string): boolean => isIP(text) !== 0 || isObjectName(text.toLowerCase());

function hasPort(text: string): boolean {
  const [, bracketed, plain = "", port] = /^(?:\[(.+)\]|([^:]+)):([1-9]\d{0,4})$/.exec(text) ?? [];
  return Number(port) <= 65_535 && (bracketed ? isIP(bracketed) === 6 : isHost(plain));
}

/** The values of `format` in the definitions. */
export const formats: Record<string, Format> = {
  "date-time": {
    test: (text) =>
      /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/.test(text) && !Number.isNaN(Date.parse(text)),
    expected: "a time such as 2026-01-31T08:00:00Z",
  },
  duration: { test: (text) => tryParseDuration(text) !== undefined, expected: "a duration such as 90s, 1h30m or 7d" },
  size: { test: (text) => parseSize(text) !== undefined, expected: "a size such as 500Mi or 10Gi" },
  digest: { test: matches(/^(sha256:[0-9a-f]{64}|sha512:[0-9a-f]{128})$/), expected: "sha256: and 64 hex digits" },
  email: { test: matches(/^[^\s@]+@[^\s@]+$/), expected: "an email address" },
  host: { test: isHost, expected: "a DNS name or an IP address, with no scheme or port" },
  address: {
    test: (text) => isHost(text) || hasPort(text),
    expected: "a DNS name or an IP address, with no scheme, and with a port or without",
  },
  "service-url": {
    test: (text) => matches(/^https?:\/\/[^\s@?#]+$/)(text) && URL.canParse(text),
    expected: "an http:// or https:// URL with no login and no query; credentials belong in a Secret",
  },
  "http-path": {
    test: matches(/^\/(?!\/)(?:(?![#\\])[!-~])*$/),
    expected:
      'a path such as /ready, of up to 512 characters, with one leading "/" and any space, "#" or "\\" percent-encoded',
  },
  "header-name": {
    test: matches(/^[\w!#$%&'*+.^`|~-]+$/),
    expected: "a header's name such as X-Probe, with no colon or space",
  },
  "header-value": { test: matches(/^[\t -~]*$/), expected: "one line of up to 512 ASCII characters" },
  "image-tag": { test: matches(/^\w[\w.-]{0,127}$/), expected: "an image tag: up to 128 letters, digits, _, . and -" },
  "registry-host": {
    test: (text) => {
      const [host = "", ...path] = text.split("/");
      const isHost = matches(/^([a-z\d]([a-z\d.-]*[a-z\d])?|\[[a-f\d:]+\])(:\d+)?$/i)(host);
      return isHost && URL.canParse(`x://${host}`) && (path.length === 0 || canonicalPrefix(text) !== undefined);
    },
    expected:
      "a host with an optional port and lower-case path, such as registry.lan:5000 or ghcr.io/acme, and no scheme or final slash",
  },
  "pem-certificates": {
    test: (text) => !text.includes("PRIVATE KEY") && succeeds(() => new X509Certificate(text))(""),
    expected: "one or more PEM certificates, and no private key",
  },
  "non-root-user": {
    test: matches(/^[1-9]\d{0,8}(:[1-9]\d{0,8})?$/),
    expected: 'a uid or uid:gid in numbers other than 0, such as "1000:1000"',
  },
  "object-name": {
    test: isObjectName,
    expected: 'up to 253 lower-case letters, digits, "-" and ".", starting and ending with a letter or digit',
  },
  "label-key": {
    test: isLabelKey,
    expected:
      'up to 63 letters, digits, "-", "_" and ".", starting and ending with a letter or digit, after an optional domain and "/"',
  },
  "label-value": {
    test: isLabelValue,
    expected: 'up to 63 letters, digits, "-", "_" and ".", starting and ending with a letter or digit',
  },
  re2: {
    test: succeeds((text) => RE2JS.compile(text)),
    expected: "a regular expression in RE2 syntax (no look-around or back-references) of up to 512 characters",
  },
  cron: {
    test: succeeds((text) => (text.trim().split(/\s+/).length === 5 ? new Cron(text).nextRun() : null)),
    expected: 'a five-field cron expression such as "0 4 * * *"',
  },
  "time-zone": {
    test: succeeds((timeZone) => new Intl.DateTimeFormat("en", { timeZone })),
    expected: "an IANA time zone such as Europe/Berlin",
  },
  "maintenance-window": {
    test: isWindow,
    expected: 'a window such as "02:00-06:00", "Sat 02:00-06:00" or "Fri 22:00-Mon 06:00"',
  },
};
