/** Reads the rows of a table from the bytes of an SQLite file. Node.js 20 has no SQLite, and the agent no native module. */

type Value = string | number | null;

const leafPage = 0x0d;
const interiorPage = 0x05;
const integerSizes = [0, 1, 2, 3, 4, 6, 8, 8, 0, 0];

/** The number, and the offset after it. */
function readVarint(bytes: Buffer, start: number): [number, number] {
  let value = 0;
  for (let at = start; ; at++) {
    const byte = bytes.readUInt8(at);
    if (at - start === 8) return [value * 256 + byte, at + 1];
    value = value * 128 + (byte & 0x7f);
    if (byte < 0x80) return [value, at + 1];
  }
}

/** Text and blobs come as text. Of numbers, only integers of 1 to 6 bytes are read. */
function parseRecord(record: Buffer): Value[] {
  const values: Value[] = [];
  const [headerSize, first] = readVarint(record, 0);
  for (let at = first, data = headerSize; at < headerSize; ) {
    const [type, next] = readVarint(record, at);
    const size = integerSizes[type] ?? Math.floor((type - 12) / 2);
    if (type >= 12) values.push(record.toString("utf8", data, data + size));
    else values.push(size >= 1 && size <= 6 ? record.readIntBE(data, size) : null);
    data += size;
    at = next;
  }
  return values;
}

/** Throws on a file that is damaged, as one that was copied during a write can be. */
export function* readRows(file: Buffer, table: string): Generator<Value[]> {
  // With a write-ahead log, the newest rows would be in another file.
  if (file.toString("latin1", 0, 15) !== "SQLite format 3" || file[18] !== 1) throw new Error("an unknown format");
  const pageSize = file.readUInt16BE(16) === 1 ? 65_536 : file.readUInt16BE(16);
  const usable = pageSize - file.readUInt8(20);
  const seen = new Set<number>();
  const readPage = (number: number): Buffer => {
    if (number < 1 || number * pageSize > file.length || seen.has(number)) throw new Error("a damaged page");
    seen.add(number);
    return file.subarray((number - 1) * pageSize, (number - 1) * pageSize + usable);
  };

  const recordAt = (page: Buffer, cell: number): Buffer => {
    const [size, afterSize] = readVarint(page, cell);
    const [, start] = readVarint(page, afterSize);
    const maxLocal = usable - 35;
    if (size <= maxLocal) return page.subarray(start, start + size);
    const minLocal = Math.floor(((usable - 12) * 32) / 255) - 23;
    const surplus = minLocal + ((size - minLocal) % (usable - 4));
    const end = start + (surplus <= maxLocal ? surplus : minLocal);
    const parts = [page.subarray(start, end)];
    for (let next = page.readUInt32BE(end); next !== 0; ) {
      const overflow = readPage(next);
      parts.push(overflow.subarray(4));
      next = overflow.readUInt32BE(0);
    }
    return Buffer.concat(parts).subarray(0, size);
  };

  function* walkTree(number: number): Generator<Value[]> {
    const page = readPage(number);
    const header = number === 1 ? 100 : 0;
    const isLeaf = page[header] === leafPage;
    if (!isLeaf && page[header] !== interiorPage) throw new Error("a damaged page");
    for (let index = 0; index < page.readUInt16BE(header + 3); index++) {
      const cell = page.readUInt16BE(header + (isLeaf ? 8 : 12) + 2 * index);
      if (isLeaf) yield parseRecord(recordAt(page, cell));
      else yield* walkTree(page.readUInt32BE(cell));
    }
    if (!isLeaf) yield* walkTree(page.readUInt32BE(header + 8));
  }

  const [, , , root] = [...walkTree(1)].find(([type, name]) => type === "table" && name === table) ?? [];
  yield* walkTree(Number(root ?? 0));
}
