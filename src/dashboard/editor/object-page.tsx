/** The page of any object that has none of its own. */
import { type ReactNode, Suspense } from "react";
import { Redirect, useLocation } from "wouter";
import { type ApiObject, type Kind, kinds, valueAt } from "../../api/index.js";
import { useObject } from "../data/queries.js";
import { newObjectName, pathTo } from "../data/routes.js";
import { useCan } from "../data/session.js";
import { Events } from "../pages/events.js";
import { GitNotice } from "../pages/git-source.js";
import {
  deleteAction,
  getConditions,
  kindDescription,
  kindNoun,
  objectActions,
  objectTitle,
} from "../settings/kinds.js";
import { listPage } from "../settings/sections.js";
import { ActionBar } from "../ui/actions.js";
import { commandsToButtons, humanize, isTime } from "../ui/format.js";
import { Card, DescriptionList, DetailPage, Loading, Notice, Page } from "../ui/layout.js";
import { Readiness, Time } from "../ui/text.js";
import { asFields, toYaml } from "./draft.js";
import { Editor, YamlEditor } from "./editor.js";

/** Useful only to controllers, or shown elsewhere on the page. */
const hiddenStatusFields = ["observedGeneration", "conditions", "access", "ceiling", "syncsRequested", "syncsHandled"];

function renderValue(value: unknown): ReactNode {
  if (typeof value === "boolean") return value ? "Yes" : "No";
  if (typeof value === "string") return isTime(value) ? <Time value={value} /> : value;
  if (Array.isArray(value) && value.every((item) => typeof item === "string")) return value.join(", ");
  return typeof value === "number" ? value : <pre className="pre-wrap">{toYaml(value)}</pre>;
}

function Status({ object }: { object: ApiObject }): ReactNode {
  const fields = Object.entries(asFields(valueAt(object, ["status"]))).filter(
    ([name]) => !hiddenStatusFields.includes(name),
  );
  const items = Object.fromEntries(fields.map(([name, value]) => [humanize(name), renderValue(value)]));
  return (
    <Card title="Status">
      {getConditions(object)?.map(
        ({ type, status, message }) =>
          message && (
            <Notice key={type} tone={status === "True" ? "good" : "warn"}>
              {commandsToButtons(message)}
            </Notice>
          ),
      )}
      <DescriptionList items={{ ...items, Created: <Time value={object.metadata.creationTimestamp} /> }} />
    </Card>
  );
}

function ExistingObject({ kind, name }: { kind: Kind; name: string }): ReactNode {
  const can = useCan();
  const [, navigate] = useLocation();
  const back = listPage(kind);
  return (
    <DetailPage from={useObject(kind, name)} name={name} back={back}>
      {(object) => {
        const [conditions, [first, ...rest]] = [getConditions(object), objectActions(kind, object, can)];
        const remove = deleteAction(kind, object, can, () => navigate(back[1]));
        const actions = (
          <ActionBar actions={[first, rest.length === 0 && remove]} more={[...rest, rest.length > 0 && remove]} />
        );
        return (
          <Page
            title={objectTitle(object)}
            description={humanize(kind.kind)}
            back={back}
            badge={conditions && <Readiness conditions={conditions} />}
            actions={actions}
          >
            <GitNotice object={object} />
            {kind.writePermission ? (
              <Editor
                kind={kind}
                object={object}
                aside={
                  <>
                    <Status object={object} />
                    <Events object={object} />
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
    </DetailPage>
  );
}

export default function ObjectPage({ plural, name }: { plural: string; name: string }): ReactNode {
  const can = useCan();
  const [, navigate] = useLocation();
  const kind = kinds.find((each) => each.plural === plural);
  if (!kind) return <Redirect to="/settings/objects" replace />;
  if (name !== newObjectName) return <ExistingObject kind={kind} name={name} />;
  return (
    <Page title={`New ${kindNoun(kind)}`} description={kindDescription(kind)} back={listPage(kind)}>
      {can(kind.writePermission) ? (
        <Editor kind={kind} onCreated={(created) => navigate(pathTo(kind, created), { replace: true })} />
      ) : (
        <Notice>Your role cannot create this kind of object.</Notice>
      )}
    </Page>
  );
}
