import { type ReactNode, useState } from "react";
import { send } from "../data/http.js";
import { Checkbox, Field, Form, type FormValues, NewPassword, Select } from "../ui/forms.js";
import { goToNextPage, SignInLayout, urlParameter } from "./layout.js";

const modes = { "": "Wait for approval", auto: "Update by themselves", pinned: "Are left alone" };
const roles = { server: "A server, with a dashboard", agent: "An agent of another server" };

const codeOf = ({ text }: FormValues): string => urlParameter("code") || text("code").trim();

async function setUpServer(values: FormValues): Promise<void> {
  const { text } = values;
  if (text("new") !== text("again")) throw new Error("The two passwords differ. Type them again.");
  await send("POST", "/api/setup", {
    role: "server",
    code: codeOf(values),
    username: text("username"),
    password: text("new"),
    default_policy: text("mode"),
    cluster_enabled: text("cluster") !== "",
  });
  goToNextPage();
}

function setUpAgent(values: FormValues): Promise<unknown> {
  const { text } = values;
  const fields = { server_addr: text("address"), enroll_token: text("token"), host_name: text("name") };
  return send("POST", "/api/setup", { role: "agent", code: codeOf(values), ...fields });
}

function ServerFields(): ReactNode {
  return (
    <>
      <Field label="Username" name="username" autoComplete="username" defaultValue="admin" />
      <NewPassword label="Password" />
      <Field label="Password again" name="again" type="password" autoComplete="new-password" />
      <Select
        label="Containers with no policy"
        name="mode"
        options={modes}
        hint="You can change this later, in the settings."
      />
      <Checkbox label="Let other machines connect" name="cluster" hint="This opens the cluster port to their agents." />
    </>
  );
}

function AgentFields(): ReactNode {
  return (
    <>
      <Field label="Server address" name="address" placeholder="10.0.0.10:9443" />
      <Field label="Enrollment token" name="token" autoComplete="off" hint="Make one on that server’s Cluster page." />
      <Field label="Host name" name="name" required={false} hint="Leave it empty to use this machine’s." />
    </>
  );
}

export function Setup(): ReactNode {
  const [role, setRole] = useState("server");
  const [isEnrolled, setEnrolled] = useState(false);
  if (isEnrolled) {
    const description = "It now appears on the server’s Cluster page. This dashboard has closed.";
    return <SignInLayout title="This host is enrolled" description={description} />;
  }
  const isServer = role === "server";
  return (
    <SignInLayout
      title="Welcome to Sentinel"
      description={isServer ? "Create the first admin. You can add hosts next." : "Enroll this machine with a server."}
    >
      <Form
        submit={isServer ? "Create the admin" : "Enroll this host"}
        onSubmit={isServer ? setUpServer : (values) => setUpAgent(values).then(() => setEnrolled(true))}
      >
        {!urlParameter("code") && (
          <Field
            label="Setup code"
            name="code"
            autoComplete="off"
            hint="It is at the end of the /setup link in the server’s log."
          />
        )}
        <Select label="This machine is" options={roles} value={role} onChange={({ target }) => setRole(target.value)} />
        {isServer ? <ServerFields /> : <AgentFields />}
      </Form>
    </SignInLayout>
  );
}
