import { useState } from "react";
import { Container } from "../../api/index.js";
import { type Question, usePage } from "../data/queries.js";

/** One answer from the server, and well within a minute's allowance of actions. */
export const mostPicked = 500;

interface Selection {
  picked: Container[];
  isAll: boolean;
  pickOnly(containers: Container[]): void;
  pickAll(): void;
}

/** Rows of the page that is shown, or every match. "Every match" lapses when the search or a filter changes. */
export function useSelection(question: Question, shown: Container[]): Selection {
  const key = JSON.stringify(question);
  const [{ names, allOf }, set] = useState<{ names: string[]; allOf?: string }>({ names: [] });
  if (allOf !== undefined && allOf !== key) set({ names: [] });
  const matches = usePage(Container, allOf === key && { ...question, limit: mostPicked }).data;
  const all = matches && matches.total <= mostPicked ? matches.items : undefined;
  return {
    picked: all ?? shown.filter(({ metadata }) => names.includes(metadata.name)),
    isAll: all !== undefined,
    pickOnly: (containers) => set({ names: containers.map(({ metadata }) => metadata.name) }),
    pickAll: () => set({ names, allOf: key }),
  };
}
