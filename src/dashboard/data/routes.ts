/** The URLs of objects, and the part of a view's state that lives in its URL. */
import { useSearchParams } from "wouter";
import type { Kind } from "../../api/index.js";

/** No object can have this name. */
export const newObjectName = "_new";
const pageSize = 50;

const basePaths: Record<string, string> = {
  containers: "/containers",
  hosts: "/cluster",
  rollouts: "/rollouts",
  containerupdates: "/history",
  updatepolicies: "/policies",
};

export function pathTo({ plural }: Pick<Kind, "plural">, name: string): string {
  return `${basePaths[plural] ?? `/objects/${plural}`}/${encodeURIComponent(name)}`;
}

export interface ViewState {
  get(name: string): string;
  /** Goes back to the first page, unless it sets `page`. */
  set(values: Record<string, string>): void;
  /** The query's paging parameters. */
  paging: { offset: number; limit: number };
}

export function useViewState(): ViewState {
  const [parameters, setParameters] = useSearchParams();
  const page = Math.min(Math.max(Math.trunc(Number(parameters.get("page"))) || 1, 1), 1_000_000);
  return {
    get: (name) => parameters.get(name)?.slice(0, 256) ?? "",
    set(values) {
      const next = Object.entries({ ...Object.fromEntries(new URLSearchParams(location.search)), page: "", ...values });
      setParameters(new URLSearchParams(next.filter(([, value]) => value)), { replace: "q" in values });
      // The pager is at the foot of its list, and the next page is read from the top.
      if ("page" in values) document.querySelector(".card:has(> .pager)")?.scrollIntoView();
    },
    paging: { offset: (page - 1) * pageSize, limit: pageSize },
  };
}
