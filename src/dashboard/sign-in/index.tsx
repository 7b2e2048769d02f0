/** The pages that need no login. */
import { type ReactNode, useSyncExternalStore } from "react";
import { Redirect } from "wouter";
import { useFetch } from "../data/queries.js";
import { Loaded } from "../ui/layout.js";
import { authOptionsSchema, urlParameter } from "./layout.js";
import { FollowLink, RequestLink } from "./links.js";
import { Login } from "./login.js";
import { Setup } from "./setup.js";

function onHashChange(listener: () => void): () => void {
  addEventListener("hashchange", listener);
  return () => removeEventListener("hashchange", listener);
}

export default function SignIn({ page }: { page: string }): ReactNode {
  // A mailed link, pasted into the tab that asked for it, changes the fragment alone and loads nothing.
  const fragment = useSyncExternalStore(onHashChange, () => location.hash);
  return (
    <Loaded key={page + fragment} from={useFetch(authOptionsSchema, "/api/auth/options")}>
      {(options) => {
        if (!options.auth_enabled) return <Redirect to="/" replace />;
        if (page === "setup") return options.setup_required ? <Setup /> : <Redirect to="/login" replace />;
        if (page === "login") return <Login {...options} />;
        const asks = !urlParameter("token") && (page === "sign-up" || page === "reset-password");
        return asks ? (
          <RequestLink purpose={page} enabled={page === "sign-up" ? options.sign_up : options.password_reset} />
        ) : (
          <FollowLink />
        );
      }}
    </Loaded>
  );
}
