import type { ReactNode } from "react";
import * as v from "valibot";
import { basePath } from "../data/http.js";
import { brand } from "../shell/sidebar.js";
import { Card, useTitle } from "../ui/layout.js";

export const optionsShape = v.object({
  auth_enabled: v.boolean(),
  setup_required: v.boolean(),
  password_reset: v.boolean(),
  sign_up: v.boolean(),
});
export type Options = v.InferOutput<typeof optionsShape>;

/** The frame of the pages that need no login. */
export function Gate({
  title,
  about,
  children,
}: {
  title: string;
  about?: ReactNode;
  children?: ReactNode;
}): ReactNode {
  useTitle(title);
  return (
    <main className="gate">
      <div className="brand">{brand}</div>
      <Card>
        <div>
          <h1>{title}</h1>
          {about && <p className="muted">{about}</p>}
        </div>
        {children}
      </Card>
    </main>
  );
}

/** From the fragment, where links keep their secrets, or else from the query. */
export function parameter(name: string): string {
  return new URLSearchParams(location.hash.slice(1)).get(name) ?? new URLSearchParams(location.search).get(name) ?? "";
}

/** The page that sent the user here, if it is one of this site's. */
export function nextPage(): string {
  const next = parameter("next");
  return /^\/(?![/\\])[!-~]*$/.test(next) ? next : "/";
}

export function enter(): void {
  location.assign(basePath + nextPage());
}
