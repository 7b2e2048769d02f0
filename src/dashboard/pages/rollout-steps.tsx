/** A rollout's steps, with one cell for each host. */
import { Check, Clock, LoaderCircle, type LucideIcon, Undo2, Unplug, X } from "lucide-react";
import { memo, type ReactNode } from "react";
import { useLocation } from "wouter";
import { formatDuration, Host, type RolloutCell, type RolloutPicture } from "../../api/index.js";
import { pathTo } from "../data/places.js";
import { openDialog } from "../ui/overlays.js";
import { Titled } from "../ui/table.js";
import { count, type Tone, toneOf } from "../ui/words.js";
import { AttemptReport } from "./history.js";

const icons: Record<RolloutCell["state"], LucideIcon> = {
  Updated: Check,
  Updating: LoaderCircle,
  Failed: X,
  Undone: Undo2,
  Waiting: Clock,
  Away: Unplug,
};
/** Above this many hosts in a step, cells are squares with no name. */
const mostNamed = 40;
/** Above this many, the squares are smaller. */
const mostLarge = 400;

const lookOf = (state: string): string => `${toneOf(state)} ${state === "Away" ? "away" : ""}`;

const Square = memo(function Square({
  host,
  state,
  attempt,
  dense,
  go,
}: RolloutCell & { dense: boolean; go(path: string): void }): ReactNode {
  const Icon = icons[state];
  const label = `${host}: ${state.toLowerCase()}`;
  const open = (): void =>
    attempt
      ? void openDialog(`What happened on ${host}`, () => <AttemptReport name={attempt} />)
      : go(pathTo(Host, host));
  return (
    // Thousands of tab stops would trap a keyboard, and the table below has every attempt.
    <button
      type="button"
      className={`cell ${lookOf(state)}`}
      aria-label={label}
      title={label}
      tabIndex={dense ? -1 : 0}
      onClick={open}
    >
      {!dense && (
        <>
          <Icon />
          {host}
        </>
      )}
    </button>
  );
});

/** In a large step the few failures keep their names, so that nobody has to hunt for them. */
function Cells({ cells }: { cells: RolloutCell[] }): ReactNode {
  const [, go] = useLocation();
  const failed = cells.filter(({ state }) => state === "Failed");
  const named = new Set([cells, failed].find(({ length }) => length <= mostNamed));
  const row = (shown: RolloutCell[], look: string): ReactNode =>
    shown.length > 0 && (
      <div className={`cells ${look}`}>
        {shown.map((cell) => (
          <Square key={cell.host} {...cell} dense={!named.has(cell)} go={go} />
        ))}
      </div>
    );
  return (
    <div className="step-cells">
      {row([...named], "")}
      {row(
        cells.filter((cell) => !named.has(cell)),
        cells.length > mostLarge ? "dense vast" : "dense",
      )}
    </div>
  );
}

function toneOfStep(cells: RolloutCell[]): Tone {
  const has = (state: RolloutCell["state"]): boolean => cells.some((cell) => cell.state === state);
  if (has("Failed")) return "bad";
  if (cells.every(({ state }) => state === "Updated")) return "good";
  return has("Updating") || has("Updated") ? "busy" : "idle";
}

export function Picture({ steps }: RolloutPicture): ReactNode {
  if (steps.length === 0) return <p className="muted">No host is part of this rollout now.</p>;
  const all = steps.flatMap(({ cells }) => cells);
  const numbered = steps.map((step, at) => ({ ...step, number: at + 1 }));
  return (
    <>
      <ol className="steps">
        {numbered.map(({ number, soak, cells }) => (
          <li key={number}>
            <span className={`emblem ${toneOfStep(cells)}`}>{number}</span>
            <div>
              <Titled note={soak > 0 && `then watched for ${formatDuration(soak)}`}>
                {count(cells.length, number === 1 ? "host" : "more host")}
              </Titled>
            </div>
            <Cells cells={cells} />
          </li>
        ))}
      </ol>
      <div className="row legend">
        {Object.keys(icons).map((state) => {
          const hosts = all.filter((cell) => cell.state === state).length;
          return (
            hosts > 0 && (
              <span key={state} className={`dot ${lookOf(state)}`}>
                {hosts.toLocaleString("en")} {state.toLowerCase()}
              </span>
            )
          );
        })}
      </div>
    </>
  );
}
