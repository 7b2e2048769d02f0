/** Edits one object, as a form or as YAML. */
import { lazy, type ReactNode, Suspense, useEffect, useState } from "react";
import { type ApiObject, createMergePatch, type Kind, UpdatePolicy, valueAt } from "../../api/index.js";
import { type Manifest, type Problem, parseManifests, problemAt } from "../../api/manifest/index.js";
import { apiPath, send } from "../data/http.js";
import { useViewState } from "../data/routes.js";
import { useCan } from "../data/session.js";
import { Store, useStore } from "../data/store.js";
import { ActionButton } from "../ui/actions.js";
import { Card, Loading, Notice } from "../ui/layout.js";
import { asFields, emptyDraft, type Fields, toDraft, toYaml, unchangedPlaceholder } from "./draft.js";
import { DraftDiff, fetchPreview, SelectedContainers, usePreview } from "./preview.js";
import { type Override, SchemaForm } from "./schema-form.js";

export const YamlEditor = lazy(() => import("./yaml-editor.js"));

interface Edit {
  /** The object as it was when the editing began. */
  base: Fields;
  draft: Fields;
  /** What was typed as YAML. While it is invalid, `draft` is the last valid version. */
  text?: string;
}

/** Unsaved edits outlive their page, so following a link loses nothing. */
const edits = new Store(new Map<string, Edit | undefined>());

/** Reads the text under the same rules as sentinelctl and GitOps. The server validates the fields. */
function parseDraft(text: string, { kind }: Kind): { manifest?: Manifest; problems: Problem[] } {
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
  /** Shows only these fields of the spec, with no YAML view and no side column. */
  only?: string[];
  overrides?: Override[];
  aside?: ReactNode;
  onCreated?(name: string): void;
}

export function Editor({ kind, object, only, overrides = [], aside, onCreated }: Props): ReactNode {
  const view = useViewState();
  const writable = useCan()(kind.writePermission, object);
  const editKey = `${kind.kind} ${object?.metadata.uid} ${only}`;
  const edit = useStore(edits).get(editKey);
  const setEdit = (next: Edit | undefined): void => edits.set(new Map(edits.get()).set(editKey, next));
  const [submitted, setSubmitted] = useState(false);
  // Until the stream brings the saved object, the form keeps showing what was saved.
  const [saved, setSaved] = useState<{ over: unknown; draft: Fields }>();
  const live = object ? toDraft(object) : emptyDraft(kind);
  const liveText = toYaml(live);
  const current = saved && saved.over === object?.metadata.resourceVersion ? saved.draft : live;
  const { base, draft, text = toYaml(draft) } = edit ?? { base: current, draft: current };
  const asYaml = !only && view.get("as") === "yaml";
  const { manifest, problems: parseProblems } =
    asYaml || edit?.text !== undefined ? parseDraft(text, kind) : { manifest: undefined, problems: [] };
  const patch = createMergePatch(base, draft);
  const dirty = patch !== undefined || (edit?.text !== undefined && !manifest);
  const body = object ? { ...asFields(patch), kind: kind.kind } : draft;
  const isPolicy = kind.kind === UpdatePolicy.kind;
  const name = String(valueAt(draft, ["metadata", "name"]) ?? "");
  // So that a policy's containers can be seen before it has a name.
  const previewBody = name || object ? body : { ...body, metadata: { name: "unnamed" } };
  const previewResult = usePreview(writable && (dirty || isPolicy) && previewBody, object?.metadata.name);
  const nameCauses = name ? [] : [{ reason: "FieldValueRequired", field: "metadata.name", message: "is required" }];
  const causes = [...nameCauses, ...(previewResult?.causes ?? [])].filter(
    ({ reason }) => submitted || asYaml || reason !== "FieldValueRequired",
  );
  const problems =
    parseProblems.length > 0
      ? parseProblems
      : causes.map((cause): Problem => (manifest ? problemAt(manifest, cause) : { file: "", ...cause }));

  useEffect(() => {
    if (!dirty) return undefined;
    const warn = (event: Event): void => event.preventDefault();
    addEventListener("beforeunload", warn);
    return () => removeEventListener("beforeunload", warn);
  }, [dirty]);

  async function save(): Promise<string> {
    setSubmitted(true);
    if (Object.values(asFields(valueAt(body, ["stringData"]))).includes(unchangedPlaceholder))
      throw new Error("Nothing was saved. A stored value cannot move to another key; type it in again.");
    const [problem] = [
      ...parseProblems,
      ...nameCauses,
      ...(await fetchPreview(previewBody, object?.metadata.name)).causes,
    ];
    if (problem) throw new Error(`Nothing was saved. ${problem.field ? `${problem.field}: ` : ""}${problem.message}`);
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
    setSubmitted(false);
    setResets(resets + 1);
  }

  const modeButton = (label: string, value: string): ReactNode => (
    <button type="button" aria-pressed={asYaml === Boolean(value)} onClick={() => view.set({ as: value })}>
      {label}
    </button>
  );
  const card = (
    <Card
      title={only ? undefined : "Definition"}
      actions={
        <div className="switch">
          {modeButton("Form", "")}
          {modeButton("YAML", "yaml")}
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
                ? (typed) => setEdit({ base, text: typed, draft: parseDraft(typed, kind).manifest?.object ?? draft })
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
              <small className="invalid" role="alert" key={`${field} ${message}`}>
                {line && `Line ${line}: `}
                {field && `${field}: `}
                {message}
              </small>
            ))}
          {dirty && createMergePatch(base, current) !== undefined && (
            <Notice tone="warn">This has changed since you began. Saving sets only the fields that you changed.</Notice>
          )}
          <div className="row end">
            {dirty && <ActionButton label="Discard" variant="quiet" run={reset} />}
            {dirty || !object ? (
              <ActionButton label={object ? "Save" : "Create"} variant="primary" run={save} />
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
        {isPolicy && writable && <SelectedContainers verdict={previewResult} name={name || "unnamed"} />}
        {object && patch !== undefined && kind.kind !== "Secret" && (
          <DraftDiff before={toYaml(base)} after={toYaml(draft)} />
        )}
        {aside}
      </div>
    </div>
  );
}
