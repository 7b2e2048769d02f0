import { StringDecoder } from "node:string_decoder";

export type Chunks = AsyncIterable<Buffer>;

export async function readText(chunks: Chunks): Promise<string> {
  const decoder = new StringDecoder();
  let text = "";
  for await (const chunk of chunks) text += decoder.write(chunk);
  return text + decoder.end();
}

/** One value for each line. A last line that was cut short is an error. */
export async function* parseJsonLines(chunks: Chunks): AsyncGenerator<unknown> {
  const decoder = new StringDecoder();
  let rest = "";
  for await (const chunk of chunks) {
    const lines = (rest + decoder.write(chunk)).split("\n");
    rest = lines.pop() ?? "";
    for (const line of lines) if (line.trim()) yield JSON.parse(line);
  }
  if (rest.trim()) yield JSON.parse(rest);
}

export interface Output {
  stream: "stdout" | "stderr";
  data: Buffer;
}

/**
 * Without a TTY, the engine interleaves stdout and stderr under 8-byte headers. Adjacent frames of one stream are
 * joined, so a flood of short lines gives few pieces.
 */
export async function* demultiplex(chunks: Chunks, tty: boolean): AsyncGenerator<Output> {
  let stream: Output["stream"] = "stdout";
  let pending: Buffer = Buffer.alloc(0);
  let remaining = tty ? Number.POSITIVE_INFINITY : 0;
  for await (const chunk of chunks) {
    pending = pending.length > 0 ? Buffer.concat([pending, chunk]) : chunk;
    const runs: { stream: Output["stream"]; parts: Buffer[] }[] = [];
    while (remaining > 0 ? pending.length > 0 : pending.length >= 8) {
      if (remaining === 0) {
        stream = pending.readUInt8(0) < 2 ? "stdout" : "stderr";
        remaining = pending.readUInt32BE(4);
        pending = pending.subarray(8);
      }
      const payload = pending.subarray(0, remaining);
      pending = pending.subarray(payload.length);
      remaining -= payload.length;
      if (runs.at(-1)?.stream !== stream) runs.push({ stream, parts: [] });
      runs.at(-1)?.parts.push(payload);
    }
    for (const run of runs) yield { stream: run.stream, data: Buffer.concat(run.parts) };
  }
}

/** Both streams as one, where there is no terminal. */
export async function* mergeOutput(chunks: Chunks): AsyncGenerator<Buffer> {
  for await (const { data } of demultiplex(chunks, false)) yield data;
}

/** The end of some output, in bounded memory. */
export class Tail {
  #bytes = Buffer.alloc(0);

  constructor(private readonly limit = 8192) {}

  async read(chunks: Chunks): Promise<string> {
    for await (const chunk of chunks) this.#bytes = Buffer.concat([this.#bytes, chunk]).subarray(-this.limit);
    return this.text;
  }

  get text(): string {
    return this.#bytes.toString().trimEnd();
  }
}
