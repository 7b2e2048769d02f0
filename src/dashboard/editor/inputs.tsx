/** The inputs that the schemas' plain types map to. */
import { type ReactNode, useState } from "react";
import { canonicalJson } from "../../api/index.js";
import type { Schema } from "../../api/schema/index.js";
import { humanize } from "../ui/format.js";
import type { ControlProps } from "../ui/forms.js";
import { asFields } from "./draft.js";

export interface ValueProps {
  value: unknown;
  /** Undefined leaves the field out. */
  onChange(value: unknown): void;
}

/** How a value is written as text, and parsed back. */
interface TextCodec {
  write(value: unknown): string;
  read(text: string): unknown;
  lines?: true;
}

const splitLines = (text: string): string[] => text.split("\n").flatMap((line) => line.trim() || []);
const toText = (value: unknown): string =>
  value === undefined || value === null ? "" : typeof value === "object" ? JSON.stringify(value) : String(value);

const codecs = {
  text: { write: toText, read: (text) => text.trim() || undefined },
  block: { write: toText, read: (text) => text || undefined, lines: true },
  number: {
    write: toText,
    read: (text) => (/^-?\d{1,15}$/.test(text.trim()) ? Number(text) : text.trim() || undefined),
  },
  list: {
    write: (value) => (Array.isArray(value) ? value.map(toText).join("\n") : toText(value)),
    read: (text) => (text.trim() ? splitLines(text) : undefined),
    lines: true,
  },
  map: {
    write: (value) =>
      Object.entries(asFields(value))
        .map(([key, item]) => `${key}=${toText(item)}`)
        .join("\n"),
    read: (text) =>
      text.trim()
        ? Object.fromEntries(
            splitLines(text).map((line) => [line.replace(/\s*=.*/, ""), line.replace(/^[^=]*=?\s*/, "")]),
          )
        : undefined,
    lines: true,
  },
} satisfies Record<string, TextCodec>;

function codecFor({ type, format, additionalProperties }: Schema): TextCodec {
  if (type === "array") return codecs.list;
  if (additionalProperties) return codecs.map;
  if (type === "string") return format?.startsWith("pem") ? codecs.block : codecs.text;
  return codecs.number;
}

const examples: Record<string, string> = {
  duration: "Such as 90s, 12h or 7d",
  "maintenance-window": "Such as Sat 02:00-06:00",
  cron: "Such as 0 3 * * *",
  "time-zone": "Such as Europe/Berlin",
};

function placeholderOf(schema: Schema): string | undefined {
  if (schema.default !== undefined && typeof schema.default !== "object") return toText(schema.default);
  if (schema.additionalProperties) return "key=value, one on each line";
  return examples[(schema.items ?? schema).format ?? ""] ?? (schema.items && "One on each line");
}

export function Input({
  schema,
  value,
  onChange,
  control,
  choices,
}: ValueProps & { schema: Schema; control: ControlProps & { disabled?: boolean }; choices?: string[] }): ReactNode {
  const [typed, setTyped] = useState("");
  const options = schema.enum;
  if (options) {
    const current = toText(value ?? schema.default);
    return (
      <select {...control} value={current} onChange={({ target }) => onChange(target.value || undefined)}>
        {schema.default === undefined && <option value="">Not set</option>}
        {[...new Set([...options, current])].map(
          (option) =>
            option && (
              <option key={option} value={option}>
                {option.includes("_") ? option : humanize(option)}
              </option>
            ),
        )}
      </select>
    );
  }
  const { read, write, lines } = codecFor(schema);
  const Tag = lines ? "textarea" : "input";
  // Keep the text as typed, unfinished lines included, as long as it parses to the current value.
  const text = canonicalJson(read(typed)) === canonicalJson(value) ? typed : write(value);
  return (
    <>
      <Tag
        {...control}
        value={text}
        list={choices && `${control.id}-choices`}
        placeholder={placeholderOf(schema)}
        autoCapitalize="none"
        autoComplete="off"
        spellCheck={false}
        onChange={({ target }) => {
          setTyped(target.value);
          onChange(read(target.value));
        }}
      />
      {choices && (
        <datalist id={`${control.id}-choices`}>
          {choices.map((choice) => (
            <option key={choice} value={choice} />
          ))}
        </datalist>
      )}
    </>
  );
}
