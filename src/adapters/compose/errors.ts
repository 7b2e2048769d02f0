/** The files cannot be read or edited as asked. The message has the remedy, and quotes no value but an image. */
export class ComposeError extends Error {
  override readonly name = "ComposeError";
}
