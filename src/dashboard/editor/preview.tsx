/** What a draft would do: the server's validation errors, the containers that it selects, and the lines that change. */
import { diffLines } from "diff";
import { type ReactNode, useEffect, useState } from "react";
import * as v from "valibot";
import { Link } from "wouter";
import { Container, messageOf, type Preview } from "../../api/index.js";
import { fetchJson, optionalText } from "../data/http.js";
import { pathTo } from "../data/routes.js";
import { pluralize, shortImage } from "../ui/format.js";
import { Card, Loading } from "../ui/layout.js";
import { TitleWithNote } from "../ui/table.js";
import { Badge } from "../ui/text.js";

const text = v.string();
const selectedContainerSchema = v.object({
  name: text,
  host: text,
  container: text,
  image: text,
  mode: text,
  source: text,
  policy: optionalText,
});
const previewSchema = v.object({
  causes: v.array(v.object({ reason: text, field: text, message: text })),
  selection: v.optional(
    v.object({
      containers: v.number(),
      hosts: v.number(),
      governed: v.number(),
      items: v.array(selectedContainerSchema),
    }),
  ),
});

/** With a name, the body is a merge patch of that object. */
export function fetchPreview(body: object, name: string | undefined): Promise<Preview> {
  return fetchJson(
    previewSchema,
    "POST",
    `/api/preview?${new URLSearchParams({ dryRun: "All", name: name ?? "" })}`,
    body,
  ).catch((error: unknown) => ({ causes: [{ reason: "Refused", field: "", message: messageOf(error) }] }));
}

/** Refetches when typing pauses, and keeps the previous result until then. */
export function usePreview(body: object | false, name: string | undefined): Preview | undefined {
  const [answer, setAnswer] = useState<Preview>();
  const json = body && JSON.stringify(body);
  useEffect(() => {
    if (!json) return setAnswer(undefined);
    let current = true;
    const timer = setTimeout(
      () => void fetchPreview(JSON.parse(json), name).then((next) => current && setAnswer(next)),
      300,
    );
    return () => {
      current = false;
      clearTimeout(timer);
    };
  }, [json, name]);
  return answer;
}

export function SelectedContainers({ verdict, name }: { verdict: Preview | undefined; name: string }): ReactNode {
  const title = "Containers that it selects";
  if (!verdict)
    return (
      <Card title={title} flush>
        <Loading />
      </Card>
    );
  const { selection } = verdict;
  if (!selection) return <Card title={title} description="They are shown once the policy is valid." />;
  const { containers, hosts, governed, items } = selection;
  const overridden =
    governed < containers ? ` Another policy wins on ${(containers - governed).toLocaleString("en")}.` : "";
  return (
    <Card
      title={title}
      description={
        containers > 0
          ? `${pluralize(containers, "container")} on ${pluralize(hosts, "host")}.${overridden}`
          : "None at the moment."
      }
      flush
    >
      {items.length > 0 && (
        <ul className="list short">
          {items.map((item) => (
            <li key={item.name}>
              <TitleWithNote note={`${item.host} · ${shortImage(item.image)}`}>
                <Link href={pathTo(Container, item.name)}>{item.container}</Link>
              </TitleWithNote>
              {item.policy !== name && <small className="muted">{item.policy} wins</small>}
              {item.source === "Label" && <small className="muted">by its label</small>}
              <Badge value={item.mode} tone={item.mode === "auto" ? "good" : "idle"} />
            </li>
          ))}
          {containers > items.length && (
            <li className="muted">and {(containers - items.length).toLocaleString("en")} more</li>
          )}
        </ul>
      )}
    </Card>
  );
}

export function DraftDiff({ before, after }: { before: string; after: string }): ReactNode {
  const parts = diffLines(before, after).map((part, at) => ({ ...part, at }));
  const prefixLines = (value: string, sign: string): string => value.trimEnd().replace(/^/gm, `${sign} `);
  return (
    <Card title="Changes" flush>
      <pre className="diff">
        {parts.map(({ value, added, removed, at }) =>
          added ? (
            <ins key={at} className="good">
              {prefixLines(value, "+")}
            </ins>
          ) : removed ? (
            <del key={at} className="bad">
              {prefixLines(value, "-")}
            </del>
          ) : (
            <span key={at} className="muted">
              {prefixLines(value, " ")}
            </span>
          ),
        )}
      </pre>
    </Card>
  );
}
