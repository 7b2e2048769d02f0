import { type ServerOptions, ServerResponse } from "node:http";
import type { Express } from "express";
import { ConsoleUpgradeRequest } from "../console/upgrades.js";

/** Copies express's extensions of a request or a response onto `target`. */
function copyPrototype<T extends object>(target: object, source: T): T {
  const descriptors = [Object.getPrototypeOf(source), source].map(Object.getOwnPropertyDescriptors);
  return Object.defineProperties(target, Object.assign({}, ...descriptors)) as T;
}

/**
 * The options for each server of this app. Express swaps the prototype of every request and response, after which V8
 * handles them slowly. These classes have that prototype from the start.
 */
export function httpServerOptions(app: Express): ServerOptions {
  class AppRequest extends ConsoleUpgradeRequest {}
  class AppResponse extends ServerResponse {}
  app.request = copyPrototype(AppRequest.prototype, app.request);
  app.response = copyPrototype(AppResponse.prototype, app.response);
  return { IncomingMessage: AppRequest, ServerResponse: AppResponse as typeof ServerResponse };
}
