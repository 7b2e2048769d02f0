/** Runs an action on many containers, a few at a time. */
import { type ReactNode, useEffect } from "react";
import { type Container, messageOf } from "../../api/index.js";
import { Store, useStore } from "../data/store.js";
import { Meter } from "../ui/layout.js";
import { openDialog } from "../ui/overlays.js";

const concurrency = 4;
/** Above this many, a dialog shows progress and lets the user cancel. */
const maxWithoutDialog = 10;

interface Progress {
  done: number;
  failures: string[];
}

function BulkProgress({ tally, total, close }: { tally: Store<Progress>; total: number; close(): void }): ReactNode {
  const { done, failures } = useStore(tally);
  const remaining = total - done - failures.length;
  useEffect(() => (remaining === 0 ? close() : undefined), [remaining, close]);
  return (
    <>
      <Meter
        parts={[
          ["good", done],
          ["bad", failures.length],
          ["idle", remaining],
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

/** Continues after a failure, and at the end throws if any failed or were skipped. */
export async function runOnEach(
  title: string,
  containers: Container[],
  action: (container: Container) => Promise<void>,
): Promise<void> {
  const [queue, total] = [[...containers], containers.length];
  const tally = new Store<Progress>({ done: 0, failures: [] });
  if (total > maxWithoutDialog)
    void openDialog(title, (close) => <BulkProgress tally={tally} total={total} close={close} />).then(() =>
      queue.splice(0),
    );
  async function work(): Promise<void> {
    for (let container = queue.shift(); container; container = queue.shift()) {
      const prefix = total > 1 ? `${container.spec.name} on ${container.spec.host}: ` : "";
      const failure = await action(container).then(
        () => undefined,
        (error: unknown) => prefix + messageOf(error),
      );
      const { done, failures } = tally.get();
      tally.set(failure === undefined ? { done: done + 1, failures } : { done, failures: [...failures, failure] });
    }
  }
  await Promise.all(Array.from({ length: concurrency }, work));

  const { done, failures } = tally.get();
  if (done === total) return;
  if (total === 1) throw new Error(failures[0]);
  const skipped = total - done - failures.length;
  const rest = [failures.length > 0 && `${failures.length} failed`, skipped > 0 && `${skipped} skipped`].filter(
    Boolean,
  );
  throw new Error(`${done} of ${total} done, ${rest.join(", ")}. ${failures[0] ?? ""}`);
}
