import { RegistryError } from "../../adapters/registry/index.js";
import { type ApiObject, canonicalJson, messageOf } from "../../api/index.js";
import type { Context, Watch } from "../runtime/index.js";

type Checked = ApiObject & { status: object };

interface Check<S> {
  uid: string;
  result?: S;
}

function isSameStatus(a: object, b: object): boolean {
  return canonicalJson({ ...a, observedGeneration: 0 }) === canonicalJson({ ...b, observedGeneration: 0 });
}

/**
 * A controller's checks that are in progress. They run outside its workers, or a few on a slow registry would occupy
 * them all. Nothing here needs to outlive the process: a check that is lost is still due.
 */
export class BackgroundChecks<T extends Checked> {
  /** Keyed by context, which is new for each run of the controller. */
  readonly #runs = new WeakMap<Context, { checks: Map<string, Check<T["status"]>>; enqueue(name: string): void }>();

  /** Must be one of the controller's watches. It reconciles an object whose check has ended. */
  readonly finished: Watch = (context, enqueue) => {
    this.#runs.set(context, { checks: new Map(), enqueue });
  };

  /** The object's check, from its start until the object shows its result. So a failed write costs no request. */
  pending({ metadata, status }: T, context: Context): { result?: T["status"] } | undefined {
    const check = this.#runs.get(context)?.checks.get(metadata.name);
    if (check?.uid === metadata.uid && !(check.result && isSameStatus(check.result, status))) return check;
    this.forget(metadata.name, context);
    return undefined;
  }

  forget(name: string, context: Context): void {
    this.#runs.get(context)?.checks.delete(name);
  }

  /** `statusAfter` returns the whole status for the outcome of `perform`. */
  start<Outcome>(
    { metadata: { name, uid } }: T,
    context: Context,
    perform: () => Promise<Outcome>,
    statusAfter: (outcome: Outcome | RegistryError) => T["status"],
  ): void {
    const run = this.#runs.get(context);
    const check: Check<T["status"]> = { uid };
    run?.checks.set(name, check);
    const finish = (outcome: Outcome | RegistryError): void => {
      check.result = statusAfter(outcome);
      run?.enqueue(name);
    };
    Promise.resolve()
      .then(perform)
      .then(finish)
      .catch((err: unknown) => {
        if (context.signal.aborted) return;
        if (err instanceof RegistryError) return finish(err);
        context.logger.error({ err, name }, "registry check failed unexpectedly");
        finish(
          new RegistryError(
            "InvalidResponse",
            `The check failed unexpectedly: ${messageOf(err)}. See the server's log.`,
          ),
        );
      });
  }
}
