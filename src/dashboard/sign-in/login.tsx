import { Fingerprint, Mail } from "lucide-react";
import { type ReactNode, useState } from "react";
import * as v from "valibot";
import { Link } from "wouter";
import { messageOf } from "../../api/index.js";
import { call, optionalText, send } from "../data/http.js";
import { useFetched } from "../data/queries.js";
import { Action } from "../ui/actions.js";
import { Field, Form, Tick, type Values } from "../ui/forms.js";
import { Notice } from "../ui/layout.js";
import { toast } from "../ui/overlays.js";
import { enter, Gate, nextPage, type Options, parameter } from "./gate.js";
import { passkeysShape, signInWithPasskey } from "./passkeys.js";
import { SentBack, useProviders } from "./providers.js";

const firstStep = v.object({ totp_token: optionalText, methods: v.optional(v.array(v.string()), []) });

const mailCode = (token: string): Promise<void> => send("POST", "/api/auth/email-code/send", { totp_token: token });

function SecondStep({ token, methods, restart }: { token: string; methods: string[]; restart(): void }): ReactNode {
  async function verify({ text }: Values): Promise<void> {
    await send("POST", "/api/auth/totp/verify", {
      totp_token: token,
      code: text("code"),
      trust_device: text("trust") !== "",
    });
    enter();
  }
  const mail = (): Promise<string> => mailCode(token).then(() => "A code is on its way.");
  const hasApp = methods.includes("totp");
  return (
    <Gate
      title="One more step"
      about={`Enter the code ${hasApp ? "from your authenticator app" : "that was sent to your email"}, or a recovery code.`}
    >
      <Form submit="Verify" onSubmit={verify}>
        <Field label="Code" name="code" autoComplete="one-time-code" autoFocus />
        <Tick label="Trust this device" name="trust" />
      </Form>
      {methods.includes("email") && (
        <Action label={hasApp ? "Email me a code" : "Send another code"} icon={Mail} run={mail} />
      )}
      <Action label="Start again" look="quiet" run={restart} />
    </Gate>
  );
}

export function Login(options: Options): ReactNode {
  const [step, setStep] = useState<v.InferOutput<typeof firstStep>>({
    totp_token: parameter("totp_token"),
    // A redirect does not say which factors the user has.
    methods: options.password_reset ? ["totp", "email"] : ["totp"],
  });
  const passkeys = useFetched(passkeysShape, "/api/auth/passkeys/available").data?.available && isSecureContext;
  const providers = useProviders();

  async function logIn({ text }: Values): Promise<void> {
    const reply = await call(firstStep, "POST", "/login", { username: text("username"), password: text("password") });
    if (!reply.totp_token) return enter();
    // If it cannot be sent, a recovery code still works.
    if (!reply.methods.includes("totp"))
      await mailCode(reply.totp_token).catch((error: unknown) => toast(messageOf(error), "bad"));
    setStep(reply);
  }

  if (step.totp_token)
    return <SecondStep token={step.totp_token} methods={step.methods} restart={() => setStep({ methods: [] })} />;
  return (
    <Gate title="Sign in">
      {options.setup_required && (
        <Notice tone="busy">
          This server has no admin yet. <Link href="/setup">Set it up</Link>.
        </Notice>
      )}
      {parameter("done") === "password" && <Notice tone="good">The password is set. Sign in with it.</Notice>}
      <SentBack />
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
      {passkeys && <Action label="Use a passkey" icon={Fingerprint} run={() => signInWithPasskey().then(enter)} />}
      <div className="row between">
        {options.password_reset && <Link href="/reset-password">Forgot your password?</Link>}
        {options.sign_up && <Link href="/sign-up">Create an account</Link>}
      </div>
    </Gate>
  );
}
