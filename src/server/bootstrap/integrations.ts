/** Creates, updates and deletes the Notifiers, Connectors and IdentityProviders that SENTINEL_* variables declare. */
import {
  Connector,
  declaredByLabel,
  IdentityProvider,
  type Kind,
  Notifier,
  type ObjectMeta,
  ownerReference,
  Secret,
  UserError,
} from "../../api/index.js";
import { type Objects, typed } from "../../apiserver/index.js";
import type { Config } from "../config/configure.js";

interface Declaration {
  kind: Kind<Notifier | Connector | IdentityProvider>;
  name: string;
  /** Absent where its variables are not set. */
  spec: object | undefined;
  values: Record<string, string | undefined>;
}

function provider(type: IdentityProvider["spec"]["type"], clientID?: string, clientSecret?: string): Declaration {
  const spec = clientID && clientSecret ? { type, clientID } : undefined;
  return { kind: IdentityProvider, name: `env-${type.toLowerCase()}`, spec, values: { clientSecret } };
}

function declarationsOf(config: Config): Declaration[] {
  const { gotifyUrl, gotifyToken, webhookUrl, webhookHeaders, portainerUrl, npmUrl } = config;
  const when = (given: string | undefined, spec: object): object | undefined => (given ? spec : undefined);
  return [
    {
      kind: Notifier,
      name: "env-gotify",
      spec: when(gotifyUrl, { type: "Gotify" }),
      values: { url: gotifyUrl, token: gotifyToken },
    },
    {
      kind: Notifier,
      name: "env-webhook",
      spec: when(webhookUrl, { type: "Webhook" }),
      values: { url: webhookUrl, headers: webhookHeaders },
    },
    {
      kind: Connector,
      name: "env-portainer",
      spec: when(portainerUrl, { type: "Portainer", url: portainerUrl }),
      values: { token: config.portainerToken },
    },
    {
      kind: Connector,
      name: "env-npm",
      spec: when(npmUrl, { type: "NginxProxyManager", url: npmUrl }),
      values: { email: config.npmEmail, password: config.npmPassword },
    },
    provider("Google", config.googleId, config.googleSecret),
    provider("GitHub", config.githubId, config.githubSecret),
    provider("Discord", config.discordId, config.discordSecret),
  ];
}

/** Other fields and keys are the user's to set, and stay as they are. */
async function declare(objects: Objects, { kind, name, spec, values }: Declaration): Promise<void> {
  const findMetadata = (each: Kind): ObjectMeta | undefined => objects.peek(each, name)?.object.metadata;
  const isOurs = (each: Kind): boolean => findMetadata(each)?.labels?.[declaredByLabel] === "environment";
  if (!spec) {
    // The Secret is owned by the object, and so stays until the object's finalizers are done.
    if (isOurs(kind)) await objects.delete(kind, name);
    return;
  }
  const foreign = [kind, Secret].find((each) => findMetadata(each) && !isOurs(each));
  if (foreign) {
    const remedy = "Start without the variables and rename that object, or keep it and leave them unset.";
    throw new UserError(`The variables declare ${foreign.kind} ${name}, and there is another of that name. ${remedy}`);
  }
  const metadata = { name, labels: { [declaredByLabel]: "environment" } };
  const fields = { spec: { ...spec, secretRef: { name } } };
  await objects.transact((transaction) => {
    if (!transaction.find(kind, name)) transaction.create(kind, { ...typed(kind, { metadata }), ...fields });
    if (!transaction.find(Secret, name)) transaction.create(Secret, typed(Secret, { metadata }));
  });
  const owner = await objects.patch(kind, name, fields);
  const stringData = Object.fromEntries(Object.entries(values).map(([key, value]) => [key, value ?? null]));
  await objects.patch(Secret, name, { metadata: { ownerReferences: [ownerReference(owner)] }, stringData });
}

export async function declareIntegrations(objects: Objects, config: Config): Promise<void> {
  for (const declaration of declarationsOf(config)) await declare(objects, declaration);
}
