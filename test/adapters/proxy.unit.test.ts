import { expect, test } from "vitest";
import { readProxies } from "../../src/adapters/proxy/index.js";

const proxyOf = (env, url) => readProxies(env).proxyFor(new URL(url));

test.each([
  ["http://proxy:3128", { hostname: "proxy", port: 3128 }],
  ['"proxy:3128"', { hostname: "proxy", port: 3128 }],
  ["http://CORP%5Cme:p%40ss%@[fd00::1]/", { hostname: "[fd00::1]", port: 80, login: "CORP\\me:p@ss%" }],
])("%s is a proxy, in either case of the name, for its own scheme alone", (value, proxy) => {
  for (const name of ["HTTPS_PROXY", "https_proxy"]) {
    expect(proxyOf({ [name]: value }, "https://a.example")).toEqual(proxy);
    expect(proxyOf({ [name]: value }, "http://a.example")).toBeUndefined();
  }
});

test.each(["socks5://me:hunter2@proxy", "http://me:hunter2/@proxy"])("%s is reported, and not quoted", (value) => {
  expect(readProxies({ HTTP_PROXY: value }).problems).toEqual([expect.not.stringContaining("hunter2")]);
});

test.each([
  ["", ["localhost:5000", "127.0.0.2", "[::1]"], ["10.0.0.1", "localhost.example"]],
  ["*", ["a.example", "10.0.0.1"], []],
  ["Corp.example, other", ["corp.example", "a.corp.example.", "other"], ["badcorp.example", "corp.example.org"]],
  [".corp.example *.lan", ["a.corp.example", "nas.lan"], ["plan"]],
  ["corp.example:5000,[fd00::1]:443", ["corp.example:5000", "[fd00::1]"], ["corp.example", "[fd00::1]:5000"]],
  ["10.0.0.0/8,192.168.1.1,fd00::/8,1.2.3.4/99", ["10.2.3.4", "192.168.1.1", "[fd12::3]"], ["192.168.1.10", "1.2.3.4"]],
])("NO_PROXY=%s", (NO_PROXY, direct, proxied) => {
  const isDirect = (host) => !proxyOf({ HTTPS_PROXY: "proxy:3128", NO_PROXY }, `https://${host}`);
  expect([...direct, ...proxied].filter(isDirect)).toEqual(direct);
});
