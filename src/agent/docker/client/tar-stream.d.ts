/** The part of tar-stream that is used here. Version 2 ships no types. */
declare module "tar-stream" {
  import type { Readable, Writable } from "node:stream";

  export interface Header {
    name: string;
    type: string;
    size: number;
    mode: number;
    uid: number;
    gid: number;
    mtime: Date;
  }

  export function extract(): Writable & {
    on(event: "entry", listener: (header: Header, content: Readable, next: () => void) => void): unknown;
  };
  export function pack(): Readable & { entry(header: Header, content: Buffer): void; finalize(): void };
}
