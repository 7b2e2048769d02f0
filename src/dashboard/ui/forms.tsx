import { type ComponentProps, type ReactNode, useId, useState } from "react";
import { messageOf } from "../../api/index.js";
import { Notice } from "./layout.js";
import { openDialog } from "./overlays.js";

export interface FormValues {
  /** Empty if the field is. */
  text(name: string): string;
  all(name: string): string[];
}

type Submit = (values: FormValues) => Promise<unknown>;

export function Form({
  submit,
  onSubmit,
  onCancel,
  children,
}: {
  submit: string;
  onSubmit: Submit;
  onCancel?(): void;
  children?: ReactNode;
}): ReactNode {
  const [{ busy = false, error }, setState] = useState<{ busy?: boolean; error?: string }>({});
  function send(form: HTMLFormElement): void {
    if (busy) return;
    const data = new FormData(form);
    setState({ busy: true });
    onSubmit({ text: (name) => String(data.get(name) ?? ""), all: (name) => data.getAll(name).map(String) }).then(
      () => setState({}),
      (cause: unknown) => setState({ error: messageOf(cause) }),
    );
  }
  return (
    <form
      className="stack"
      method="post"
      onSubmit={(event) => {
        event.preventDefault();
        send(event.currentTarget);
      }}
    >
      {children}
      {error && <Notice tone="bad">{error}</Notice>}
      <div className="row end">
        {onCancel && (
          <button type="button" className="button" onClick={onCancel}>
            Cancel
          </button>
        )}
        <button type="submit" className="button primary" aria-disabled={busy}>
          {submit}
        </button>
      </div>
    </form>
  );
}

/** A form in a dialog, which closes once `onSubmit` has succeeded. */
export function openForm(title: string, submit: string, fields: ReactNode, onSubmit: Submit): Promise<void> {
  return openDialog(title, (close) => (
    <Form submit={submit} onCancel={close} onSubmit={(values) => onSubmit(values).then(close)}>
      {fields}
    </Form>
  ));
}

export interface ControlProps {
  id: string;
  "aria-describedby": string;
  "aria-invalid": boolean;
}

interface LabelProps {
  label: string;
  hint?: ReactNode;
  error?: string;
}

export function Labeled({
  label,
  hint,
  error,
  children,
}: LabelProps & { children(control: ControlProps): ReactNode }): ReactNode {
  const id = useId();
  return (
    <div className="field">
      <label htmlFor={id}>{label}</label>
      {children({ id, "aria-describedby": `${id}-hint`, "aria-invalid": Boolean(error) })}
      <small id={`${id}-hint`} className={error ? "invalid" : "muted"}>
        {error ?? hint}
      </small>
    </div>
  );
}

export function Field({ label, hint, ...input }: LabelProps & ComponentProps<"input">): ReactNode {
  return (
    <Labeled label={label} hint={hint}>
      {(control) => <input required autoCapitalize="none" spellCheck={false} {...control} {...input} />}
    </Labeled>
  );
}

export function Select({
  label,
  hint,
  options,
  ...select
}: LabelProps & { options: Record<string, string> } & ComponentProps<"select">): ReactNode {
  return (
    <Labeled label={label} hint={hint}>
      {(control) => (
        <select {...control} {...select}>
          {Object.entries(options).map(([value, text]) => (
            <option key={value} value={value}>
              {text}
            </option>
          ))}
        </select>
      )}
    </Labeled>
  );
}

export function Checkbox({ label, hint, ...input }: LabelProps & ComponentProps<"input">): ReactNode {
  return (
    <label className="checkbox">
      <input type="checkbox" {...input} />
      <span>
        {label}
        {hint && <small className="muted">{hint}</small>}
      </span>
    </label>
  );
}

export const currentPassword = (
  <Field label="Your password" name="password" type="password" autoComplete="current-password" />
);

export function NewPassword({ label = "New password" }: { label?: string }): ReactNode {
  return (
    <Field
      label={label}
      name="new"
      type="password"
      autoComplete="new-password"
      minLength={8}
      hint="At least 8 characters, with a letter and a digit."
    />
  );
}
