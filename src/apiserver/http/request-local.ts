import type { Request } from "express";

/** One value for each request. A WeakMap is slower, since its values survive V8's minor garbage collections. */
export class RequestLocal<T> {
  readonly #key = Symbol();

  get(request: Request): T | undefined {
    return Reflect.get(request, this.#key);
  }

  set(request: Request, value: T): void {
    Reflect.set(request, this.#key, value);
  }
}
