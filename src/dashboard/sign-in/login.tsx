import { Fingerprint, Mail } from "lucide-react";
import { type ReactNode, useState } from "react";
import * as v from "valibot";
import { Link } from "wouter";
import { messageOf } from "../../api/index.js";
import { fetchJson, optionalText, send } from "../data/http.js";
import { useFetch } from "../data/queries.js";
import { ActionButton } from "../ui/actions.js";
import { Checkbox, Field, Form, type FormValues } from "../ui/forms.js";
import { Notice } from "../ui/layout.js";
import { toast } from "../ui/overlays.js";
import { type AuthOptions, goToNextPage, nextPage, SignInLayout, urlParameter } from "./layout.js";
import { passkeysSchema, signInWithPasskey } from "./passkeys.js";
import { SignInFailure, useProviders } from "./providers.js";

const loginResultSchema = v.object({ totp_token: optionalText, methods: v.optional(v.array(v.string()), []) });

const mailCode = (token: string): Promise<void> => send("POST", "/api/auth/email-code/send", { totp_token: token });

function SecondFactor({ token, methods, restart }: { token: string; methods: string[]; restart(): void }): ReactNode {
  async function verify({ text }: FormValues): Promise<void> {
    await send("POST", "/api/auth/totp/verify", {
      totp_token: token,
      code: text("code"),
      trust_device: text("trust") !== "",
    });
    goToNextPage();
  }
  const mail = (): Promise<string> => mailCode(token).then(() => "A code is on its way.");
  const hasApp = methods.includes("totp");
  return (
    <SignInLayout
      title="One more step"
      description={`Enter the code ${hasApp ? "from your authenticator app" : "that was sent to your email"}, or a recovery code.`}
    >
      <Form submit="Verify" onSubmit={verify}>
        <Field label="Code" name="code" autoComplete="one-time-code" autoFocus />
        <Checkbox label="Trust this device" name="trust" />
      </Form>
      {methods.includes("email") && (
        <ActionButton label={hasApp ? "Email me a code" : "Send another code"} icon={Mail} run={mail} />
      )}
      <ActionButton label="Start again" variant="quiet" run={restart} />
    </SignInLayout>
  );
}

export function Login(options: AuthOptions): ReactNode {
  const [step, setStep] = useState<v.InferOutput<typeof loginResultSchema>>({
    totp_token: urlParameter("totp_token"),
    // A redirect does not say which factors the user has.
    methods: options.password_reset ? ["totp", "email"] : ["totp"],
  });
  const passkeys = useFetch(passkeysSchema, "/api/auth/passkeys/available").data?.available && isSecureContext;
  const providers = useProviders();

  async function logIn({ text }: FormValues): Promise<void> {
    const reply = await fetchJson(loginResultSchema, "POST", "/login", {
      username: text("username"),
      password: text("password"),
    });
    if (!reply.totp_token) return goToNextPage();
    // If it cannot be sent, a recovery code still works.
    if (!reply.methods.includes("totp"))
      await mailCode(reply.totp_token).catch((error: unknown) => toast(messageOf(error), "bad"));
    setStep(reply);
  }

  if (step.totp_token)
    return <SecondFactor token={step.totp_token} methods={step.methods} restart={() => setStep({ methods: [] })} />;
  return (
    <SignInLayout title="Sign in">
      {options.setup_required && (
        <Notice tone="busy">
          This server has no admin yet. <Link href="/setup">Set it up</Link>.
        </Notice>
      )}
      {urlParameter("done") === "password" && <Notice tone="good">The password is set. Sign in with it.</Notice>}
      <SignInFailure />
      <Form submit="Sign in" onSubmit={logIn}>
        <Field label="Username" name="username" autoComplete="username" autoFocus />
        <Field label="Password" name="password" type="password" autoComplete="current-password" />
      </Form>
      {(passkeys || providers.length > 0) && <div className="or">or</div>}
      {providers.map(({ name, display_name: label, login_url: url }) => (
        <a className="button" key={name} href={`${url}&${new URLSearchParams({ next: nextPage() })}`}>
          Continue with {label}
        </a>
      ))}
      {passkeys && (
        <ActionButton label="Use a passkey" icon={Fingerprint} run={() => signInWithPasskey().then(goToNextPage)} />
      )}
      <div className="row between">
        {options.password_reset && <Link href="/reset-password">Forgot your password?</Link>}
        {options.sign_up && <Link href="/sign-up">Create an account</Link>}
      </div>
    </SignInLayout>
  );
}
