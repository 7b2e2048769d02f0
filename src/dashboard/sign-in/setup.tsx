import type { ReactNode } from "react";
import { send } from "../data/http.js";
import { Field, Form, type FormValues, NewPassword, Select } from "../ui/forms.js";
import { goToNextPage, SignInLayout, urlParameter } from "./layout.js";

const modes = { "": "Wait for approval", auto: "Update by themselves", pinned: "Are left alone" };

async function setUp({ text }: FormValues): Promise<void> {
  if (text("new") !== text("again")) throw new Error("The two passwords differ. Type them again.");
  const code = urlParameter("code") || text("code").trim();
  await send("POST", "/api/setup", {
    role: "server",
    code,
    username: text("username"),
    password: text("new"),
    default_policy: text("mode"),
  });
  goToNextPage();
}

export function Setup(): ReactNode {
  return (
    <SignInLayout title="Welcome to Sentinel" description="Create the first admin. You can add hosts next.">
      <Form submit="Create the admin" onSubmit={setUp}>
        {!urlParameter("code") && (
          <Field
            label="Setup code"
            name="code"
            autoComplete="off"
            hint="It is at the end of the /setup link in the server’s log."
          />
        )}
        <Field label="Username" name="username" autoComplete="username" defaultValue="admin" />
        <NewPassword label="Password" />
        <Field label="Password again" name="again" type="password" autoComplete="new-password" />
        <Select
          label="Containers with no policy"
          name="mode"
          options={modes}
          hint="You can change this later, in the settings."
        />
      </Form>
    </SignInLayout>
  );
}
