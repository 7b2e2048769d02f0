/** Creates an enrollment token, and shows the host as it joins. */
import { Plus } from "lucide-react";
import { type ReactNode, useState } from "react";
import * as v from "valibot";
import { Link } from "wouter";
import { apiVersion, EnrollmentToken, Host, isTrue } from "../../api/index.js";
import { apiPath, fetchJson, optionalText } from "../data/http.js";
import { useObject } from "../data/queries.js";
import { pathTo } from "../data/routes.js";
import type { Can } from "../data/session.js";
import type { Action } from "../ui/actions.js";
import { pluralize } from "../ui/format.js";
import { Field, Form, type FormValues } from "../ui/forms.js";
import { DescriptionList, Notice } from "../ui/layout.js";
import { openDialog } from "../ui/overlays.js";
import { Copyable, Time } from "../ui/text.js";

const createdSchema = v.object({ metadata: v.object({ name: v.string() }) });
const secretSchema = v.object({
  token: v.string(),
  command: v.string(),
  dockerCommand: optionalText,
  warning: optionalText,
});

type Issued = v.InferOutput<typeof secretSchema> & { name: string };

async function issueToken(values: FormValues): Promise<Issued> {
  const labels = values
    .text("labels")
    .split(/[\s,]+/)
    .filter(Boolean);
  const hostLabels = Object.fromEntries(labels.map((pair) => [pair.replace(/=.*/, ""), pair.replace(/^[^=]*=?/, "")]));
  const spec = {
    hostName: values.text("name").trim() || undefined,
    hostLabels: labels.length > 0 ? hostLabels : undefined,
  };
  const draft = { apiVersion, kind: EnrollmentToken.kind, metadata: { generateName: "token-" }, spec };
  const { name } = (await fetchJson(createdSchema, "POST", apiPath(EnrollmentToken), draft)).metadata;
  return { name, ...(await fetchJson(secretSchema, "POST", apiPath(EnrollmentToken, name, "secret"))) };
}

function JoinInstructions({
  name,
  token: secretText,
  command,
  dockerCommand,
  warning,
  close,
}: Issued & { close(): void }): ReactNode {
  const token = useObject(EnrollmentToken, name).data?.status;
  const host = useObject(Host, token?.host).data;
  const ready = host && isTrue(host.status.conditions, "Ready");
  return (
    <>
      {warning && !host && <Notice tone="warn">{warning}</Notice>}
      <p>
        Run this on the new host. The token works once, expires <Time value={token?.expiresAt} fallback="soon" />, and
        is not shown again.
      </p>
      <div className="command">
        <Copyable text={command} label="the command" />
      </div>
      {dockerCommand && (
        <>
          <p>Or, to run the agent in a container:</p>
          <Copyable text={dockerCommand} label="the docker command" />
        </>
      )}
      <details>
        <summary>If the agent is already running, and shows its setup page</summary>
        <DescriptionList
          items={{
            "Server address": <Copyable text={/_ADDR='?([^'\s]+)/.exec(command)?.[1] ?? ""} label="the address" />,
            Token: <Copyable text={secretText} label="the token" />,
          }}
        />
      </details>
      <div role="status">
        {ready ? (
          <Notice tone="good">
            <Link href={pathTo(Host, host.metadata.name)}>{host.metadata.name}</Link> has joined, with{" "}
            {pluralize(host.status.containers?.total ?? 0, "container")}.
          </Notice>
        ) : (
          <Notice tone="busy">
            {host ? `${host.metadata.name} has enrolled, and is connecting…` : "Waiting for the host to join…"}
          </Notice>
        )}
      </div>
      <div className="row end">
        <button type="button" className={`button ${ready ? "primary" : ""}`} onClick={close}>
          Done
        </button>
      </div>
    </>
  );
}

function EnrollForm({ host, close }: { host?: string; close(): void }): ReactNode {
  const [issued, setIssued] = useState<Issued>();
  if (issued) return <JoinInstructions {...issued} close={close} />;
  return (
    <Form submit="Generate" onCancel={close} onSubmit={(values) => issueToken(values).then(setIssued)}>
      <Field
        label="Host name"
        name="name"
        required={false}
        defaultValue={host}
        hint="Optional. Without one, the host's own name is used."
      />
      <Field
        label="Labels"
        name="labels"
        required={false}
        placeholder="env=prod, region=eu"
        hint="Optional. Policies select hosts by their labels."
      />
    </Form>
  );
}

export function enrollAction(can: Can, host?: string): Action | false {
  const run = (): Promise<void> => openDialog("Add a host", (close) => <EnrollForm host={host} close={close} />);
  return can("settings.modify") && { label: "Generate Enrollment Token", icon: Plus, variant: "primary", run };
}
