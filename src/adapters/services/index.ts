/** What the clients of outside services share: their context, a class of error, and the reading of replies. */
export { accessVersionOf, appendPath, type ServiceContext } from "./context.js";
export { parseJsonBody, requireSuccess, ServiceError, toServiceError } from "./errors.js";
