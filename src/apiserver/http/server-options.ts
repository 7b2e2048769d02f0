import { type ServerOptions, ServerResponse } from "node:http";
import type { Express } from "express";
import { SelectiveRequest } from "../console/upgrades.js";

/** Gives `target` all that express would put on top of a request or a response. */
function adopt<T extends object>(target: object, own: T): T {
  const descriptors = [Object.getPrototypeOf(own), own].map(Object.getOwnPropertyDescriptors);
  return Object.defineProperties(target, Object.assign({}, ...descriptors)) as T;
}

/**
 * The options for each server of this app. Express swaps the prototype of every request and response, after which V8
 * handles them slowly. These classes have that prototype from the start.
 */
export function parsingFor(app: Express): ServerOptions {
  class AppRequest extends SelectiveRequest {}
  class AppResponse extends ServerResponse {}
  app.request = adopt(AppRequest.prototype, app.request);
  app.response = adopt(AppResponse.prototype, app.response);
  return { IncomingMessage: AppRequest, ServerResponse: AppResponse as typeof ServerResponse };
}
