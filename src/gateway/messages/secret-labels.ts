/** Hides what looks like a credential in a container's labels, which every viewer can read. */

const hidden = "(hidden)";

const secretName =
  /passw|passphrase|secret|token|credential|(api|access|private|licen[sc]e|encryption|signing|master|auth)[-_.]?key|auth\.(basic|digest)|(basic|digest)[-_.]?auth|authorization|\.key$/i;
/** Too short to look for inside other words, as in passHostHeader or bypass. */
const secretSuffix = /(?:^|[-_.])(?:pass|pwd|pw|psk|dsn|jwt|bearer)$|(?:db|admin|root|user|smtp)pass$/i;
/** These name a credential in a URL's query, but have other uses as the name of a label. */
const secretParameter = /^(?:key|sig|auth|code)$|signature$/i;

const isSecretName = (name: string): boolean => secretName.test(name) || secretSuffix.test(name);

/** Each keeps its first group, and hides the rest. Every repetition is bounded, since the text is untrusted. */
const secretPatterns = [
  // A login in a URL. SSH's is only a user's name.
  /((?<!ssh):\/\/|ssh:\/\/(?=[^/\s@]{0,256}:))[^/\s?#"']{1,1024}(?=@)/g,
  /(\b(?:Bearer|Basic) )(?=[A-Za-z]{0,64}[\d=]|[a-zA-Z]{16})[\w.~+/=-]{8,4096}/g,
  // Webhooks whose path is their secret.
  /(hooks\.slack\.com\/\w{1,20}\/|\/api\/webhooks\/|\/api\/push\/|api\.telegram\.org\/bot|hc-ping\.com\/)[^\s"'?]{1,512}/g,
];

/** name=value or "name": "value", as in a query, a connection string, a command line or JSON. */
const assignment =
  /([?&]?)(?<![\w.-])([\w.-]{1,64})(=|"\s{0,4}:\s{0,4})("[^"]{0,4096}"|'[^']{0,4096}'|[^\s&;,"'=?]{0,4096})/g;

export function hideSecrets(key: string, value: string): string {
  if (isSecretName(key)) return hidden;
  const text = secretPatterns.reduce((rest, pattern) => rest.replace(pattern, `$1${hidden}`), value);
  return text.replace(assignment, (all, inQuery: string, name: string, sign: string, given: string) =>
    given && (isSecretName(name) || (inQuery && secretParameter.test(name))) ? inQuery + name + sign + hidden : all,
  );
}
