/** The settings: forms for the one Settings object, and lists of the kinds that admins declare. */
import { Fragment, type ReactNode, useEffect, useRef } from "react";
import { Link } from "wouter";
import { kinds, Settings } from "../../api/index.js";
import { schemas } from "../../api/schema/index.js";
import { basePath } from "../data/http.js";
import { useObject } from "../data/queries.js";
import { useViewState } from "../data/routes.js";
import { useCan } from "../data/session.js";
import { Editor } from "../editor/editor.js";
import { GitNotice } from "../pages/git-source.js";
import { Select } from "../ui/forms.js";
import { Card, Loaded, Page } from "../ui/layout.js";
import { Copyable } from "../ui/text.js";
import { KindList } from "./kind-list.js";
import { sections } from "./sections.js";
import { Webhook } from "./webhook.js";

const sectionFields = Object.values(sections).flatMap(({ fields = [] }) => fields);
const generalFields = Object.keys(schemas.Settings?.properties?.spec?.properties ?? {}).filter(
  (name) => !sectionFields.includes(name),
);

function SettingsForm({ name }: { name: string }): ReactNode {
  return (
    <Loaded from={useObject(Settings, "default")}>
      {(settings) => (
        <>
          <GitNotice object={settings} />
          {name === "webhook" ? (
            <Webhook enabled={settings.spec.webhookEnabled ?? false} />
          ) : (
            <Editor
              kind={Settings}
              object={settings}
              only={sections[name]?.fields ?? generalFields}
              overrides={settings.status.overrides}
            />
          )}
        </>
      )}
    </Loaded>
  );
}

function AllObjects(): ReactNode {
  const view = useViewState();
  const can = useCan();
  const readable = kinds.filter(({ readPermission }) => can(readPermission));
  const kind = readable.find(({ plural }) => plural === view.get("kind")) ?? readable[0];
  const options = Object.fromEntries(readable.map((each) => [each.plural, each.kind]));
  return (
    <>
      <Select
        label="Kind"
        options={options}
        value={kind?.plural}
        onChange={({ target }) => view.set({ kind: target.value, q: "" })}
      />
      {kind && <KindList key={kind.kind} kind={kind} />}
    </>
  );
}

export default function SettingsPage({ section }: { section?: string }): ReactNode {
  const can = useCan();
  const menu = useRef<HTMLElement>(null);
  const visible = Object.entries(sections).filter(([, { permission }]) => can(permission));
  const [current = "general", shown] = visible.find(([name]) => name === section) ?? visible[0] ?? [];
  const listed = shown?.lists?.flatMap((plural) => kinds.filter((kind) => kind.plural === plural));
  // On a phone the menu is one line that scrolls.
  useEffect(
    () => void menu.current?.querySelector("[aria-current]")?.scrollIntoView({ block: "nearest", inline: "center" }),
    [],
  );
  return (
    <Page title="Settings">
      <div className="settings">
        <nav className="links" aria-label="Settings" ref={menu}>
          {visible.map(([name, { label, startsGroup }]) => (
            <Fragment key={name}>
              {startsGroup && <hr />}
              <Link href={`/settings/${name}`} aria-current={name === current ? "page" : undefined}>
                {label}
              </Link>
            </Fragment>
          ))}
        </nav>
        <div className="stack">
          {listed?.map((kind) => <KindList key={kind.kind} kind={kind} />) ??
            (current === "objects" ? <AllObjects /> : <SettingsForm name={current} />)}
          {shown?.address && (
            <Card title={shown.address[0]}>
              <Copyable text={location.origin + basePath + shown.address[1]} label="the address" />
            </Card>
          )}
        </div>
      </div>
    </Page>
  );
}
