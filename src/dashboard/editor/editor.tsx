/** Edits one object, as a form or as YAML. */
import { lazy, type ReactNode, Suspense, useEffect, useState } from "react";
import { type ApiObject, type Kind, UpdatePolicy, valueAt } from "../../api/index.js";
import { type Manifest, type Problem, parseManifests, problemAt } from "../../manifest/index.js";
import { Cell, useCell } from "../data/cell.js";
import { apiPath, send } from "../data/http.js";
import { useView } from "../data/places.js";
import { useCan } from "../data/session.js";
import { Action } from "../ui/actions.js";
import { Card, Loading, Notice } from "../ui/layout.js";
import { blankOf, draftOf, type Fields, fieldsOf, patchBetween, toYaml, unchanged } from "./draft.js";
import { Changes, preview, Selection, usePreview } from "./preview.js";
import { type Override, SchemaForm } from "./schema-form.js";

export const YamlEditor = lazy(() => import("./yaml-editor.js"));

interface Edit {
  /** The object as it was when the editing began. */
  base: Fields;
  draft: Fields;
  /** What was typed as YAML. While it cannot be read, `draft` is the last version that could. */
  text?: string;
}

/** Unsaved edits outlive their page, so following a link loses nothing. */
const edits = new Cell(new Map<string, Edit | undefined>());

/** Reads the text under the same rules as sentinelctl and GitOps. The fields are the server's to judge. */
function read(text: string, { kind }: Kind): { manifest?: Manifest; problems: Problem[] } {
  const { manifests, problems } = parseManifests([{ file: "", bytes: new TextEncoder().encode(text) }]);
  const [manifest, second] = manifests;
  if (problems.length > 0) return { problems };
  if (manifest?.kind.kind === kind && !second) return { manifest, problems };
  return {
    problems: [{ file: "", line: (second ?? manifest)?.origin.line, message: `write exactly one ${kind} here` }],
  };
}

interface Props {
  kind: Kind;
  /** Absent for a new one. */
  object?: ApiObject;
  /** A form of these fields of the spec alone, with no YAML and nothing beside it. */
  only?: string[];
  overrides?: Override[];
  aside?: ReactNode;
  onCreated?(name: string): void;
}

export function Editor({ kind, object, only, overrides = [], aside, onCreated }: Props): ReactNode {
  const view = useView();
  const writable = useCan()(kind.writePermission, object);
  const place = `${kind.kind} ${object?.metadata.uid} ${only}`;
  const edit = useCell(edits).get(place);
  const setEdit = (next: Edit | undefined): void => edits.set(new Map(edits.get()).set(place, next));
  const [tried, setTried] = useState(false);
  // Until the stream brings the saved object, the form goes on showing what was saved.
  const [saved, setSaved] = useState<{ over: unknown; draft: Fields }>();
  const live = object ? draftOf(object) : blankOf(kind);
  const liveText = toYaml(live);
  const resting = saved && saved.over === object?.metadata.resourceVersion ? saved.draft : live;
  const { base, draft, text = toYaml(draft) } = edit ?? { base: resting, draft: resting };
  const asYaml = !only && view.get("as") === "yaml";
  const { manifest, problems: unreadable } =
    asYaml || edit?.text !== undefined ? read(text, kind) : { manifest: undefined, problems: [] };
  const patch = patchBetween(base, draft);
  const dirty = patch !== undefined || (edit?.text !== undefined && !manifest);
  const body = object ? { ...fieldsOf(patch), kind: kind.kind } : draft;
  const isPolicy = kind.kind === UpdatePolicy.kind;
  const name = String(valueAt(draft, ["metadata", "name"]) ?? "");
  // So that a policy's containers can be seen before it has a name.
  const previewed = name || object ? body : { ...body, metadata: { name: "unnamed" } };
  const verdict = usePreview(writable && (dirty || isPolicy) && previewed, object?.metadata.name);
  const unnamed = name ? [] : [{ reason: "FieldValueRequired", field: "metadata.name", message: "is required" }];
  const causes = [...unnamed, ...(verdict?.causes ?? [])].filter(
    ({ reason }) => tried || asYaml || reason !== "FieldValueRequired",
  );
  const problems =
    unreadable.length > 0
      ? unreadable
      : causes.map((cause): Problem => (manifest ? problemAt(manifest, cause) : { file: "", ...cause }));

  useEffect(() => {
    if (!dirty) return undefined;
    const warn = (event: Event): void => event.preventDefault();
    addEventListener("beforeunload", warn);
    return () => removeEventListener("beforeunload", warn);
  }, [dirty]);

  async function save(): Promise<string> {
    setTried(true);
    if (Object.values(fieldsOf(valueAt(body, ["stringData"]))).includes(unchanged))
      throw new Error("Nothing was saved. A stored value cannot move to another key; type it in again.");
    const [fault] = [...unreadable, ...unnamed, ...(await preview(previewed, object?.metadata.name)).causes];
    if (fault) throw new Error(`Nothing was saved. ${fault.field ? `${fault.field}: ` : ""}${fault.message}`);
    if (object) await send("PATCH", apiPath(kind, object.metadata.name), body);
    else await send("POST", apiPath(kind), body);
    if (kind.kind !== "Secret") setSaved({ over: object?.metadata.resourceVersion, draft });
    reset();
    if (!object) onCreated?.(name);
    return object ? "Saved." : `Created ${name}.`;
  }

  const [resets, setResets] = useState(0);
  function reset(): void {
    setEdit(undefined);
    setTried(false);
    setResets(resets + 1);
  }

  const mode = (label: string, value: string): ReactNode => (
    <button type="button" aria-pressed={asYaml === Boolean(value)} onClick={() => view.set({ as: value })}>
      {label}
    </button>
  );
  const card = (
    <Card
      title={only ? undefined : "Definition"}
      actions={
        <div className="switch">
          {mode("Form", "")}
          {mode("YAML", "yaml")}
        </div>
      }
      flush
    >
      {asYaml ? (
        <Suspense fallback={<Loading />}>
          <YamlEditor
            text={text}
            problems={problems}
            onChange={
              writable
                ? (typed) => setEdit({ base, text: typed, draft: read(typed, kind).manifest?.object ?? draft })
                : undefined
            }
          />
        </Suspense>
      ) : (
        <fieldset
          className="card-body"
          disabled={!writable}
          key={kind.kind === "Secret" ? `${resets} ${liveText}` : ""}
        >
          <SchemaForm
            {...{ kind, draft, causes, overrides, only }}
            isNew={!object}
            onChange={(next) => setEdit({ base, draft: next })}
          />
        </fieldset>
      )}
      {writable && (
        <div className="save stack">
          {dirty &&
            problems.map(({ line, field, message }) => (
              <small className="wrong" role="alert" key={`${field} ${message}`}>
                {line && `Line ${line}: `}
                {field && `${field}: `}
                {message}
              </small>
            ))}
          {dirty && patchBetween(base, resting) !== undefined && (
            <Notice tone="warn">This has changed since you began. Saving sets only the fields that you changed.</Notice>
          )}
          <div className="row end">
            {dirty && <Action label="Discard" look="quiet" run={reset} />}
            {dirty || !object ? (
              <Action label={object ? "Save" : "Create"} look="primary" run={save} />
            ) : (
              <button type="button" className="button" disabled>
                Save
              </button>
            )}
          </div>
        </div>
      )}
    </Card>
  );
  if (only) return card;
  return (
    <div className="columns">
      {card}
      <div className="stack">
        {isPolicy && writable && <Selection verdict={verdict} name={name || "unnamed"} />}
        {object && patch !== undefined && kind.kind !== "Secret" && (
          <Changes before={toYaml(base)} after={toYaml(draft)} />
        )}
        {aside}
      </div>
    </div>
  );
}
