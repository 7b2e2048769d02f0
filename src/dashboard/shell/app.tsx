import { Compass } from "lucide-react";
import { lazy, type ReactNode, useEffect, useRef } from "react";
import { Route, Router, Switch, useLocation } from "wouter";
import { openPages } from "../../api/index.js";
import { basePath } from "../data/http.js";
import { loadSession, session } from "../data/session.js";
import { useStore } from "../data/store.js";
import { connection } from "../data/stream.js";
import { Approvals } from "../pages/approvals.js";
import { Audit } from "../pages/audit.js";
import { Cluster } from "../pages/cluster.js";
import { ContainerPage } from "../pages/container.js";
import { Containers } from "../pages/containers.js";
import { AttemptPage, HistoryPage } from "../pages/history.js";
import { HostPage } from "../pages/host.js";
import { Overview } from "../pages/overview.js";
import { Policies } from "../pages/policies.js";
import { RolloutPage } from "../pages/rollout.js";
import { Rollouts } from "../pages/rollouts.js";
import { Card, EmptyState, Loaded, Notice, Page } from "../ui/layout.js";
import { Overlays } from "../ui/overlays.js";
import { ErrorBoundary } from "./error-boundary.js";
import { Sidebar } from "./sidebar.js";

const SignIn = lazy(() => import("../sign-in/index.js"));
const Account = lazy(() => import("../account/index.js"));
const SettingsPage = lazy(() => import("../settings/index.js"));
const ObjectPage = lazy(() => import("../editor/object-page.js"));

const pages = (
  <Switch>
    <Route path="/" component={Overview} />
    <Route path="/containers" component={Containers} />
    <Route path="/containers/:name/:tab?">{({ name, tab }) => <ContainerPage name={name} tab={tab} />}</Route>
    <Route path="/approvals" component={Approvals} />
    <Route path="/rollouts" component={Rollouts} />
    <Route path="/rollouts/:name">{({ name }) => <RolloutPage name={name} />}</Route>
    <Route path="/cluster" component={Cluster} />
    <Route path="/cluster/:name">{({ name }) => <HostPage name={name} />}</Route>
    <Route path="/policies" component={Policies} />
    <Route path="/policies/:name">{({ name }) => <ObjectPage plural="updatepolicies" name={name} />}</Route>
    <Route path="/history" component={HistoryPage} />
    <Route path="/history/:name">{({ name }) => <AttemptPage name={name} />}</Route>
    <Route path="/audit" component={Audit} />
    <Route path="/settings/:section?">{({ section }) => <SettingsPage section={section} />}</Route>
    <Route path="/objects/:plural/:name">{({ plural, name }) => <ObjectPage plural={plural} name={name} />}</Route>
    <Route path="/account">
      <Account />
    </Route>
    <Route>
      <Page title="Not found">
        <Card flush>
          <EmptyState icon={Compass} title="There is no page at this address">
            Choose one from the menu.
          </EmptyState>
        </Card>
      </Page>
    </Route>
  </Switch>
);

function SignedIn({ path }: { path: string }): ReactNode {
  const { me, error } = useStore(session);
  const lost = useStore(connection) === "lost";
  const main = useRef<HTMLElement>(null);
  // The tabs of one object are one page.
  const page = path.startsWith("/containers/") ? path.split("/", 3).join("/") : path;
  useEffect(() => void loadSession(), []);
  useEffect(() => {
    if (page) main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [page]);
  return (
    <Loaded from={me ? { data: me } : { error }}>
      {(user) => (
        <div className="shell">
          <button type="button" className="button skip" onClick={() => main.current?.focus()}>
            Skip to the content
          </button>
          <Sidebar me={user} />
          <main ref={main} tabIndex={-1}>
            <div className="connection-lost" role="status">
              {lost && (
                <Notice tone="warn">
                  The connection to the server is lost, so this may be out of date. Reconnecting…
                </Notice>
              )}
            </div>
            <ErrorBoundary key={page}>{pages}</ErrorBoundary>
          </main>
        </div>
      )}
    </Loaded>
  );
}

function Root(): ReactNode {
  const [path] = useLocation();
  const first = path.split("/")[1] ?? "";
  return openPages.includes(first) ? (
    <ErrorBoundary>
      <SignIn page={first} />
    </ErrorBoundary>
  ) : (
    <SignedIn path={path} />
  );
}

export function App(): ReactNode {
  return (
    <Router base={basePath}>
      <Root />
      <Overlays />
    </Router>
  );
}
