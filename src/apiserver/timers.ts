import { type Clock, second } from "../api/index.js";

/** Calls back each second, until the function that it returns is called. */
export function eachSecond(clock: Clock, callback: () => void): () => void {
  const tick = (): void => {
    cancel = clock.after(second, tick);
    callback();
  };
  let cancel = clock.after(second, tick);
  return () => cancel();
}
