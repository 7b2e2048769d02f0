/** What the agent asks of the process that works on the host's files, and what that answers. */

/** A folder or a single file on the engine's machine. */
export interface Tree {
  path: string;
  /** Relative to it. */
  exclude: string[];
}

export interface CopyTask {
  type: "copy";
  /** `save` makes each copy equal to its tree, and `restore` each tree equal to its copy. */
  direction: "save" | "restore";
  trees: (Tree & { copy: string })[];
  /** A file that has not changed since this time is in the copy as it is. */
  since: number;
  /** The containers still run, so files may vanish, and a later pass puts that right. */
  isAhead: boolean;
}

export interface MeasureTask {
  type: "measure";
  trees: Tree[];
}

export interface WriteTask {
  type: "write";
  files: { path: string; before: string; after: string }[];
  dryRun: boolean;
}

export type Task = CopyTask | MeasureTask | WriteTask;

export interface TaskInput {
  task: Task;
  /** Goes before each path of the engine's machine. */
  prefix: string;
  /** The agent's own, which is never copied or restored. */
  folder: string;
}

export interface TaskResult {
  error?: string;
  /** The size of the trees. */
  bytes?: number;
  /** How much of that needs room of its own in the agent's folder. */
  neededBytes?: number;
  /** How many files and folders differed. */
  changes?: number;
}
