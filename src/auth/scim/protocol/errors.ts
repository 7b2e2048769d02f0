import { ApiError } from "../../../api/index.js";

type ScimType = "invalidFilter" | "invalidPath" | "invalidSyntax" | "invalidValue" | "noTarget" | "uniqueness";

export class ScimError extends ApiError {
  constructor(
    readonly scimType: ScimType,
    message: string,
  ) {
    super(scimType === "uniqueness" ? "AlreadyExists" : "BadRequest", message);
  }
}

/** An error in the format of RFC 7644, where the status is a string and there is no 422. */
export function toErrorDocument(error: ApiError): {
  schemas: string[];
  status: string;
  scimType?: string;
  detail: string;
} {
  const invalid = error.reason === "Invalid" || error.reason === "BadRequest";
  return {
    schemas: ["urn:ietf:params:scim:api:messages:2.0:Error"],
    status: String(invalid ? 400 : error.code),
    scimType: error instanceof ScimError ? error.scimType : invalid ? "invalidValue" : undefined,
    detail: error.message,
  };
}
