/** Does one thing to many containers, a few at a time. */
import { type ReactNode, useEffect } from "react";
import { type Container, messageOf } from "../../api/index.js";
import { Cell, useCell } from "../data/cell.js";
import { Meter } from "../ui/layout.js";
import { openDialog } from "../ui/overlays.js";

const atOnce = 4;
/** More than this take long enough to be watched, and to be called off. */
const mostUnwatched = 10;

interface Tally {
  done: number;
  failures: string[];
}

function Working({ tally, total, close }: { tally: Cell<Tally>; total: number; close(): void }): ReactNode {
  const { done, failures } = useCell(tally);
  const left = total - done - failures.length;
  useEffect(() => (left === 0 ? close() : undefined), [left, close]);
  return (
    <>
      <Meter
        parts={[
          ["good", done],
          ["bad", failures.length],
          ["idle", left],
        ]}
      />
      <p>
        {done} of {total} done{failures.length > 0 && `, ${failures.length} failed`}. Keep this tab open until it ends.
      </p>
      <div className="row end">
        <button type="button" className="button" onClick={close}>
          Skip the rest
        </button>
      </div>
    </>
  );
}

/** Goes on past a failure, and at the end throws if any failed or were skipped. */
export async function onEach(
  title: string,
  containers: Container[],
  act: (container: Container) => Promise<void>,
): Promise<void> {
  const [queue, total] = [[...containers], containers.length];
  const tally = new Cell<Tally>({ done: 0, failures: [] });
  if (total > mostUnwatched)
    void openDialog(title, (close) => <Working tally={tally} total={total} close={close} />).then(() =>
      queue.splice(0),
    );
  async function work(): Promise<void> {
    for (let container = queue.shift(); container; container = queue.shift()) {
      const place = total > 1 ? `${container.spec.name} on ${container.spec.host}: ` : "";
      const failure = await act(container).then(
        () => undefined,
        (error: unknown) => place + messageOf(error),
      );
      const { done, failures } = tally.get();
      tally.set(failure === undefined ? { done: done + 1, failures } : { done, failures: [...failures, failure] });
    }
  }
  await Promise.all(Array.from({ length: atOnce }, work));

  const { done, failures } = tally.get();
  if (done === total) return;
  if (total === 1) throw new Error(failures[0]);
  const skipped = total - done - failures.length;
  const rest = [failures.length > 0 && `${failures.length} failed`, skipped > 0 && `${skipped} skipped`].filter(
    Boolean,
  );
  throw new Error(`${done} of ${total} done, ${rest.join(", ")}. ${failures[0] ?? ""}`);
}
