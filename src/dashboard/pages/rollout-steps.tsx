/** A rollout's steps, with one cell for each host. */
import { Check, Clock, Eye, LoaderCircle, type LucideIcon, Undo2, Unplug, X } from "lucide-react";
import { memo, type ReactNode } from "react";
import { useLocation } from "wouter";
import { formatDuration, Host, type RolloutCell, type RolloutHosts } from "../../api/index.js";
import { pathTo } from "../data/routes.js";
import { humanize, pluralize, type Tone, toneOf } from "../ui/format.js";
import { openDialog } from "../ui/overlays.js";
import { TitleWithNote } from "../ui/table.js";
import { AttemptReport } from "./history.js";

const icons: Record<RolloutCell["state"], LucideIcon> = {
  Updated: Check,
  Updating: LoaderCircle,
  OnProbation: Eye,
  Failed: X,
  Undone: Undo2,
  Waiting: Clock,
  Away: Unplug,
};
/** Above this many hosts in a step, cells are squares with no name. */
const maxNamedCells = 40;
/** Above this many, the squares are smaller. */
const maxLargeCells = 400;

const stateClass = (state: string): string => `${toneOf(state)} ${state === "Away" ? "away" : ""}`;

const HostCell = memo(function HostCell({
  host,
  state,
  attempt,
  dense,
  navigate,
}: RolloutCell & { dense: boolean; navigate(path: string): void }): ReactNode {
  const Icon = icons[state];
  const label = `${host}: ${humanize(state).toLowerCase()}`;
  const open = (): void =>
    attempt
      ? void openDialog(`What happened on ${host}`, () => <AttemptReport name={attempt} />)
      : navigate(pathTo(Host, host));
  return (
    // Thousands of tab stops would trap a keyboard, and the table below has every attempt.
    <button
      type="button"
      className={`cell ${stateClass(state)}`}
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
  const [, navigate] = useLocation();
  const failed = cells.filter(({ state }) => state === "Failed");
  const named = new Set([cells, failed].find(({ length }) => length <= maxNamedCells));
  const row = (shown: RolloutCell[], className: string): ReactNode =>
    shown.length > 0 && (
      <div className={`cells ${className}`}>
        {shown.map((cell) => (
          <HostCell key={cell.host} {...cell} dense={!named.has(cell)} navigate={navigate} />
        ))}
      </div>
    );
  return (
    <div className="step-cells">
      {row([...named], "")}
      {row(
        cells.filter((cell) => !named.has(cell)),
        cells.length > maxLargeCells ? "dense tiny" : "dense",
      )}
    </div>
  );
}

function stepTone(cells: RolloutCell[]): Tone {
  const has = (state: RolloutCell["state"]): boolean => cells.some((cell) => cell.state === state);
  if (has("Failed")) return "bad";
  if (cells.every(({ state }) => state === "Updated")) return "good";
  return has("Updating") || has("OnProbation") || has("Updated") ? "busy" : "idle";
}

export function RolloutSteps({ steps }: RolloutHosts): ReactNode {
  if (steps.length === 0) return <p className="muted">No host is part of this rollout now.</p>;
  const all = steps.flatMap(({ cells }) => cells);
  const numbered = steps.map((step, at) => ({ ...step, number: at + 1 }));
  return (
    <>
      <ol className="steps">
        {numbered.map(({ number, soak, cells }) => (
          <li key={number}>
            <span className={`status-icon ${stepTone(cells)}`}>{number}</span>
            <div>
              <TitleWithNote note={soak > 0 && `then watched for ${formatDuration(soak)}`}>
                {pluralize(cells.length, number === 1 ? "host" : "more host")}
              </TitleWithNote>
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
              <span key={state} className={`dot ${stateClass(state)}`}>
                {hosts.toLocaleString("en")} {humanize(state).toLowerCase()}
              </span>
            )
          );
        })}
      </div>
    </>
  );
}
