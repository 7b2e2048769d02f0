/** One thing wrong with a file. */
export interface Problem {
  file: string;
  line?: number;
  /** A path such as spec.windows[0]. */
  field?: string;
  message: string;
}

export function formatProblem({ file, line, field, message }: Problem): string {
  return `${file}${line === undefined ? "" : `:${line}`}: ${field ? `${field}: ` : ""}${message}`;
}

/** An error after which the rest of the file cannot be trusted. */
export class ManifestError extends Error {
  override readonly name = "ManifestError";

  constructor(
    message: string,
    readonly line?: number,
  ) {
    super(message);
  }
}
