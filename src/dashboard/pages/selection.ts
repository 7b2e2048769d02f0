import { useState } from "react";
import { Container } from "../../api/index.js";
import { type ListQuery, usePage } from "../data/queries.js";

/** Fits in one query result, and within the rate limit on actions. */
export const maxSelected = 500;

interface Selection {
  selected: Container[];
  isAll: boolean;
  selectOnly(containers: Container[]): void;
  selectAll(): void;
}

/** Rows of the page that is shown, or every match. "Every match" is cleared when the search or a filter changes. */
export function useSelection(listQuery: ListQuery, shown: Container[]): Selection {
  const key = JSON.stringify(listQuery);
  const [{ names, allOf }, set] = useState<{ names: string[]; allOf?: string }>({ names: [] });
  if (allOf !== undefined && allOf !== key) set({ names: [] });
  const matches = usePage(Container, allOf === key && { ...listQuery, limit: maxSelected }).data;
  const all = matches && matches.total <= maxSelected ? matches.items : undefined;
  return {
    selected: all ?? shown.filter(({ metadata }) => names.includes(metadata.name)),
    isAll: all !== undefined,
    selectOnly: (containers) => set({ names: containers.map(({ metadata }) => metadata.name) }),
    selectAll: () => set({ names, allOf: key }),
  };
}
