/** The page of any object that has none of its own. */
import { type ReactNode, Suspense } from "react";
import { Redirect, useLocation } from "wouter";
import { type ApiObject, type Kind, kinds, valueAt } from "../../api/index.js";
import { newName, pathTo } from "../data/places.js";
import { useObject } from "../data/queries.js";
import { useCan } from "../data/session.js";
import { Events } from "../pages/events.js";
import { GitNotice } from "../pages/git-source.js";
import { aboutOf, actsOn, conditionsOf, nounOf, removal, titleOf } from "../settings/kinds.js";
import { listOf } from "../settings/sections.js";
import { Actions } from "../ui/actions.js";
import { Card, Detail, Facts, Loading, Notice, Page } from "../ui/layout.js";
import { Readiness, Time } from "../ui/text.js";
import { inWords, isTime, withoutCommand } from "../ui/words.js";
import { fieldsOf, toYaml } from "./draft.js";
import { Editor, YamlEditor } from "./editor.js";

/** Of use to controllers alone, or shown elsewhere on the page. */
const bookkeeping = ["observedGeneration", "conditions", "access", "ceiling", "syncsRequested", "syncsHandled"];

function shown(value: unknown): ReactNode {
  if (typeof value === "boolean") return value ? "Yes" : "No";
  if (typeof value === "string") return isTime(value) ? <Time value={value} /> : value;
  if (Array.isArray(value) && value.every((item) => typeof item === "string")) return value.join(", ");
  return typeof value === "number" ? value : <pre className="wrapped">{toYaml(value)}</pre>;
}

function Status({ object }: { object: ApiObject }): ReactNode {
  const fields = Object.entries(fieldsOf(valueAt(object, ["status"]))).filter(([name]) => !bookkeeping.includes(name));
  const facts = Object.fromEntries(fields.map(([name, value]) => [inWords(name), shown(value)]));
  return (
    <Card title="Status">
      {conditionsOf(object)?.map(
        ({ type, status, message }) =>
          message && (
            <Notice key={type} tone={status === "True" ? "good" : "warn"}>
              {withoutCommand(message)}
            </Notice>
          ),
      )}
      <Facts of={{ ...facts, Created: <Time value={object.metadata.creationTimestamp} /> }} />
    </Card>
  );
}

function Existing({ kind, name }: { kind: Kind; name: string }): ReactNode {
  const can = useCan();
  const [, go] = useLocation();
  const back = listOf(kind);
  return (
    <Detail from={useObject(kind, name)} name={name} back={back}>
      {(object) => {
        const [conditions, [first, ...rest]] = [conditionsOf(object), actsOn(kind, object, can)];
        const remove = removal(kind, object, can, () => go(back[1]));
        const actions = (
          <Actions acts={[first, rest.length === 0 && remove]} more={[...rest, rest.length > 0 && remove]} />
        );
        return (
          <Page
            title={titleOf(object)}
            about={inWords(kind.kind)}
            back={back}
            badge={conditions && <Readiness conditions={conditions} />}
            actions={actions}
          >
            <GitNotice about={object} />
            {kind.writePermission ? (
              <Editor
                kind={kind}
                object={object}
                aside={
                  <>
                    <Status object={object} />
                    <Events about={object} />
                  </>
                }
              />
            ) : (
              <Card flush>
                <Suspense fallback={<Loading />}>
                  <YamlEditor text={toYaml(object)} />
                </Suspense>
              </Card>
            )}
          </Page>
        );
      }}
    </Detail>
  );
}

export default function ObjectPage({ plural, name }: { plural: string; name: string }): ReactNode {
  const can = useCan();
  const [, go] = useLocation();
  const kind = kinds.find((each) => each.plural === plural);
  if (!kind) return <Redirect to="/settings/objects" replace />;
  if (name !== newName) return <Existing kind={kind} name={name} />;
  return (
    <Page title={`New ${nounOf(kind)}`} about={aboutOf(kind)} back={listOf(kind)}>
      {can(kind.writePermission) ? (
        <Editor kind={kind} onCreated={(made) => go(pathTo(kind, made), { replace: true })} />
      ) : (
        <Notice>Your role cannot make one of these.</Notice>
      )}
    </Page>
  );
}
