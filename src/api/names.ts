const dnsLabel = /^[a-z0-9]([-a-z0-9]*[a-z0-9])?$/;
const labelText = /^[A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?$/;

/** Whether the text is a DNS subdomain, as Kubernetes demands of an object's name. */
export function isObjectName(text: string): boolean {
  return text.length <= 253 && text.split(".").every((part) => dnsLabel.test(part));
}

export function isLabelKey(text: string): boolean {
  const slash = text.indexOf("/");
  return labelText.test(text.slice(slash + 1)) && (slash < 0 || isObjectName(text.slice(0, slash)));
}

export function isLabelValue(text: string): boolean {
  return text === "" || labelText.test(text);
}

/** The nearest DNS label to some text. Different texts may give the same one, and it is empty if nothing is usable. */
export function slug(text: string, length = 63): string {
  return text
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, "-")
    .slice(0, length)
    .replace(/^-|-$/g, "");
}

/** The User of admin.kubeconfig. */
export const localAdmin = "local-admin";

/** For a URL's hostname, in which an IPv6 address has brackets. */
export function isLoopbackName(hostname: string): boolean {
  return /^(?:localhost|127(?:\.\d+){3}|\[::1\])$/.test(hostname);
}
