/** Makes one tree equal to another, and touches only what differs. One of the two is in use, and the other is its copy. */
import { type BigIntStats, linkSync, mkdirSync, rmdirSync, rmSync, unlinkSync } from "node:fs";
import { setImmediate as nextTurn } from "node:timers/promises";
import { type FolderInodes, readFolderInodes, writeFolderInodes } from "./origins.js";
import { exactCopy, type Program, runProgram, startCopyingFiles, startCopyingFolders } from "./programs.js";
import type { CopyTask } from "./tasks.js";
import { identityOf, namesIn, type Skip, statOf, toBuffer, toBytes } from "./walk.js";

/** Some file systems record times no more finely than this. */
const timeResolution = 2000;

class Mirror {
  changes = 0;
  readonly inodes: FolderInodes = new Map();
  readonly #from: string;
  readonly #to: string;
  readonly #files: Program;
  readonly #folders: string[] = [];
  /** By the identity of a file with several names: the name under which the target has it. */
  readonly #linked = new Map<string, string>();
  /** Such files that have changed. They wait until all the unchanged ones are known. */
  readonly #unlinked: [entry: string, identity: string][] = [];

  constructor(
    private readonly from: string,
    private readonly to: string,
    private readonly task: CopyTask,
    private readonly skip: Skip,
    private readonly earlierInodes: FolderInodes,
  ) {
    [this.#from, this.#to] = [toBytes(from), toBytes(to)];
    this.#files = startCopyingFiles(from, to);
  }

  async run(): Promise<void> {
    await this.#visitFolder(".", this.#differs(statOf(this.#from), statOf(this.#to)));
    const links: [existing: string, entry: string][] = [];
    for (const [entry, identity] of this.#unlinked) {
      const existing = this.#linked.get(identity);
      if (existing) links.push([existing, entry]);
      else await this.#files.send(entry);
      this.#linked.set(identity, existing ?? entry);
    }
    await this.#files.finish();
    for (const [existing, entry] of links)
      linkSync(toBuffer(`${this.#to}/${existing}`), toBuffer(`${this.#to}/${entry}`));
    if (this.#folders.length === 0) return;
    const folders = startCopyingFolders(this.from, this.to);
    for (const folder of this.#folders) await folders.send(folder);
    await folders.finish();
  }

  /** A program can set a file's mtime, but not its ctime, which also shows a change of attributes. */
  #differs(source: BigIntStats | undefined, target: BigIntStats | undefined): boolean {
    if (!source || !target) return true;
    const inUse = this.task.direction === "save" ? source : target;
    return (
      Number(inUse.ctimeMs) >= this.task.since - timeResolution ||
      (!source.isDirectory() && source.size !== target.size) ||
      (["mtimeNs", "mode", "uid", "gid"] as const).some((field) => source[field] !== target[field])
    );
  }

  /** Returns whether the entry is gone. What is skipped stays, with the folders above it, except for sockets and the like. */
  #remove(entry: string): boolean {
    const path = `${this.#to}/${entry}`;
    const stat = statOf(path);
    if (!stat) return true;
    const holdsData = stat.isDirectory() || stat.isFile() || stat.isSymbolicLink();
    if (holdsData && this.skip(entry, stat)) return false;
    if (
      stat.isDirectory() &&
      namesIn(path)
        .map((name) => this.#remove(`${entry}/${name}`))
        .includes(false)
    )
      return false;
    (stat.isDirectory() ? rmdirSync : unlinkSync)(toBuffer(path));
    this.changes++;
    return true;
  }

  async #visitFolder(folder: string, differs: boolean): Promise<void> {
    const changesBefore = this.changes;
    const inode = String(statOf(`${this.task.direction === "save" ? this.#from : this.#to}/${folder}`)?.ino);
    this.inodes.set(folder, inode);
    // Moving a folder here changes no time of the files in it.
    const isAnother = inode !== this.earlierInodes.get(folder);
    const names = new Set(namesIn(`${this.#from}/${folder}`));
    // First, since that makes room.
    for (const name of namesIn(`${this.#to}/${folder}`)) {
      const stat = names.has(name) ? undefined : statOf(`${this.#to}/${folder}/${name}`);
      if (stat && !this.skip(`${folder}/${name}`, stat)) this.#remove(`${folder}/${name}`);
    }
    for (const name of names) await this.#visit(`${folder}/${name}`, isAnother);
    if (differs || isAnother || this.changes > changesBefore) this.#folders.push(folder);
    await nextTurn();
  }

  async #visit(entry: string, isInAnotherFolder: boolean): Promise<void> {
    const [source, target] = [statOf(`${this.#from}/${entry}`), statOf(`${this.#to}/${entry}`)];
    if (!source || this.skip(entry, source)) return void (this.task.direction === "save" && this.#remove(entry));
    const differs = isInAnotherFolder || this.#differs(source, target);
    if (source.isDirectory()) {
      if (!target?.isDirectory()) {
        if (!this.#remove(entry)) return;
        mkdirSync(toBuffer(`${this.#to}/${entry}`), 0o700);
        this.changes++;
      }
      return this.#visitFolder(entry, differs);
    }
    // Copies share files with each other, so only the tree that is in use tells which have several names.
    const inUse = this.task.direction === "save" ? source : target;
    if (!differs) return void (inUse && inUse.nlink > 1 && this.#linked.set(identityOf(source), entry));
    if (!this.#remove(entry)) return;
    this.changes++;
    if (source.nlink > 1) this.#unlinked.push([entry, identityOf(source)]);
    else await this.#files.send(entry);
  }
}

/** Returns how many entries differed. */
export async function mirror(from: string, to: string, task: CopyTask, skip: Skip): Promise<number> {
  const source = statOf(toBytes(from));
  if (!source || skip(".", source)) return 0;
  if (source.isDirectory()) {
    mkdirSync(to, { recursive: true, mode: 0o700 });
    const isSave = task.direction === "save";
    const trees = new Mirror(from, to, task, skip, readFolderInodes(isSave ? to : from));
    await trees.run().finally(() => isSave && writeFolderInodes(to, trees.inodes));
    return trees.changes;
  }
  // A file that is mounted by itself has to be written in place, and a copy may share its content with another.
  if (task.direction === "save") rmSync(to, { force: true });
  await runProgram(...exactCopy, "--no-target-directory", "--", from, to);
  return 1;
}
