import type { Request } from "express";

/** One value for each request. A WeakMap would keep each through the quick collections, at a cost to every request. */
export class Slot<T> {
  readonly #key = Symbol();

  get(request: Request): T | undefined {
    return Reflect.get(request, this.#key);
  }

  set(request: Request, value: T): void {
    Reflect.set(request, this.#key, value);
  }
}
