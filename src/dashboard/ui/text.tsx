/** Small pieces that show one value. */
import { ArrowRight, Check, Copy } from "lucide-react";
import { type ReactNode, useState } from "react";
import { type Condition, day, findCondition, hour, minute, second } from "../../api/index.js";
import { Store, useStore } from "../data/store.js";
import { humanize, parseImage, shortDigest, type Tone, toneOf } from "./format.js";

export function Badge({
  value,
  tone = toneOf(value),
  title,
}: {
  value: string;
  tone?: Tone;
  title?: string;
}): ReactNode {
  return (
    <span className={`badge ${tone}`} title={title}>
      {humanize(value)}
    </span>
  );
}

/** Quieter than a badge, for a state that most rows have. */
export function StatusDot({ value, tone = toneOf(value) }: { value: string; tone?: Tone }): ReactNode {
  return <span className={`dot ${tone}`}>{humanize(value)}</span>;
}

export function Readiness({ conditions }: { conditions: Condition[] }): ReactNode {
  const ready = findCondition(conditions, "Ready");
  if (!ready) return <Badge value="Checking" />;
  const harmless = ready.status === "Unknown" || ["Suspended", "NoContainers", "Disabled"].includes(ready.reason);
  return (
    <Badge
      value={ready.reason}
      tone={ready.status === "True" ? "good" : harmless ? "idle" : "bad"}
      title={ready.message}
    />
  );
}

const ticks = new Store(0);
setInterval(() => ticks.set(ticks.get() + 1), 20 * second);

const relative = new Intl.RelativeTimeFormat("en");
const units = [
  ["year", 365 * day],
  ["day", day],
  ["hour", hour],
  ["minute", minute],
] as const;

export function Time({ value, fallback = "—" }: { value: string | undefined; fallback?: string }): ReactNode {
  useStore(ticks);
  if (!value) return <span className="muted">{fallback}</span>;
  const ahead = Date.parse(value) - Date.now();
  const unit = units.find(([, length]) => Math.abs(ahead) >= length);
  const soon = ahead > 5 * second ? "in under a minute" : "just now";
  return (
    <time dateTime={value} title={new Date(value).toLocaleString()}>
      {unit ? relative.format(Math.round(ahead / unit[1]), unit[0]) : soon}
    </time>
  );
}

interface Version {
  image?: string;
  digest?: string;
}

/** Shows the tags, or the digests where the tag stays the same. */
export function VersionChange({ from, to }: { from: Version; to: Version }): ReactNode {
  const [before, after] = [from.image && parseImage(from.image).tag, parseImage(to.image ?? "").tag];
  const same = before === after;
  return (
    <span className="version-change">
      {before && <span className="muted">{before}</span>}
      {before && <ArrowRight aria-label="to" role="img" />}
      <span>{same && to.digest ? shortDigest(to.digest).slice(0, 7) : after}</span>
    </span>
  );
}

export function Labels({ labels }: { labels: Record<string, string> | undefined }): ReactNode {
  return (
    <span className="chips">
      {Object.entries(labels ?? {}).map(([key, value]) => (
        <span className="chip" key={key}>
          {value ? `${key}=${value}` : key}
        </span>
      ))}
    </span>
  );
}

/** Text to paste elsewhere. A page on plain HTTP has no clipboard API, so there the old command copies it. */
export function Copyable({ text, label }: { text: string; label: string }): ReactNode {
  const [copied, setCopied] = useState(false);
  async function copy(button: HTMLElement): Promise<void> {
    if (button.previousElementSibling) getSelection()?.selectAllChildren(button.previousElementSibling);
    const fallBack = (): boolean => document.execCommand("copy");
    setCopied(isSecureContext ? await navigator.clipboard.writeText(text).then(() => true, fallBack) : fallBack());
  }
  return (
    <div className="copyable">
      <code>{text}</code>
      <button
        type="button"
        className="button quiet icon"
        aria-label={copied ? "Copied" : `Copy ${label}`}
        onClick={(event) => void copy(event.currentTarget)}
      >
        {copied ? <Check /> : <Copy />}
      </button>
    </div>
  );
}

export function Output({ text, label }: { text: string; label: string }): ReactNode {
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: a keyboard must be able to scroll it
    <section className="output" tabIndex={0} aria-label={label}>
      <pre>{stripAnsi(text)}</pre>
    </section>
  );
}

export function stripAnsi(text: string): string {
  // biome-ignore lint/suspicious/noControlCharactersInRegex: these are a terminal's colour and cursor codes
  return text.replace(/\u001b\[[\d;?]*[A-Za-z]/g, "");
}
