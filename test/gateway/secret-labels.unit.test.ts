import { expect, test } from "vitest";
import { hideSecrets } from "../../src/gateway/messages/secret-labels.js";

test.each([
  ["db.pass", "s3cret", "(hidden)"],
  ["MYSQL_PWD", "s3cret", "(hidden)"],
  ["sentry.dsn", "s3cret", "(hidden)"],
  ["url", "http://s/?a=1&apikey=s3cret&b=2", "http://s/?a=1&apikey=(hidden)&b=2"],
  ["url", "--url=http://s/x?sig=s3cret", "--url=http://s/x?sig=(hidden)"],
  ["url", "https://s3cret@host/a@b", "https://(hidden)@host/a@b"],
  ["url", "redis://:s3@cret@host", "redis://(hidden)@host"],
  ["url", "ssh://me:s3cret@host", "ssh://(hidden)@host"],
  ["db", "Server=a;Password=s3cret;Port=1", "Server=a;Password=(hidden);Port=1"],
  ["job", 'backup --password="s3 cret" now', "backup --password=(hidden) now"],
  ["widget", '{"type": "a", "token": "s3cret"}', '{"type": "a", "token": (hidden)}'],
  ["job", "curl -H 'X-Id: Bearer s3cret.s3cret'", "curl -H 'X-Id: Bearer (hidden)'"],
  ["notify", "https://hooks.slack.com/services/T0/B0/s3cret", "https://hooks.slack.com/services/(hidden)"],
])("%s=%s is shown as %s", (key, value, shown) => {
  expect(hideSecrets(key, value)).toBe(shown);
});

test.each([
  ["traefik.http.services.a.loadbalancer.passhostheader", "true"],
  ["traefik.tcp.routers.a.tls.passthrough", "true"],
  ["traefik.http.routers.a.rule", "Host(`a.example`) && Query(`mode=full`)"],
  ["org.opencontainers.image.source", "ssh://git@host/app"],
  ["org.opencontainers.image.description", "Basic authentication for me@example.com"],
  ["href", "https://host/@team?page=2"],
])("%s=%s stays", (key, value) => {
  expect(hideSecrets(key, value)).toBe(value);
});
