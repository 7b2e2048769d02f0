import type { ReactNode } from "react";
import * as v from "valibot";
import { basePath } from "../data/http.js";
import { brand } from "../shell/sidebar.js";
import { Card, useTitle } from "../ui/layout.js";

export const authOptionsSchema = v.object({
  auth_enabled: v.boolean(),
  setup_required: v.boolean(),
  password_reset: v.boolean(),
  sign_up: v.boolean(),
});
export type AuthOptions = v.InferOutput<typeof authOptionsSchema>;

/** The layout of the pages that need no login. */
export function SignInLayout({
  title,
  description,
  children,
}: {
  title: string;
  description?: ReactNode;
  children?: ReactNode;
}): ReactNode {
  useTitle(title);
  return (
    <main className="sign-in">
      <div className="brand">{brand}</div>
      <Card>
        <div>
          <h1>{title}</h1>
          {description && <p className="muted">{description}</p>}
        </div>
        {children}
      </Card>
    </main>
  );
}

/** From the fragment, where links keep their secrets, or else from the query. */
export function urlParameter(name: string): string {
  return new URLSearchParams(location.hash.slice(1)).get(name) ?? new URLSearchParams(location.search).get(name) ?? "";
}

/** The page that sent the user here, if it is one of this site's. */
export function nextPage(): string {
  const next = urlParameter("next");
  return /^\/(?![/\\])[!-~]*$/.test(next) ? next : "/";
}

export function goToNextPage(): void {
  location.assign(basePath + nextPage());
}
