import { join } from "node:path";
import * as v from "valibot";
import { readIfPresent, writeDurably } from "../../../adapters/disk/index.js";
import type { Docker } from "../client/docker.js";
import { isUpdatable, repositoryOf } from "../references.js";
import type { Image, Inspection } from "../schemas.js";

const fileSchema = v.pipe(v.string(), v.parseJson(), v.record(v.string(), v.array(v.string())));

/** A rollback returns to an image that no container has used for a while. */
const maxUnused = 500;

const keyOf = ({ Image, Config }: Inspection): string => `${Image} ${repositoryOf(Config.Image ?? "")}`;

/** Where each image in use came from. The engine forgets that when the image loses its tag, as in a prune. */
export class DigestCache {
  /** By image and repository. An empty list stands for an image that was built or tagged on the host. */
  #digests = new Map<string, string[]>();
  #saved: string | undefined;
  readonly #file: string | undefined;

  constructor(
    private readonly docker: Docker,
    folder: string | undefined,
  ) {
    this.#file = folder && join(folder, "image-digests");
  }

  /** The image, with the digests that it has had in the container's repository. */
  async complete(container: Inspection, image: Image): Promise<Image> {
    await this.#load();
    const reference = container.Config.Image ?? "";
    const repository = repositoryOf(reference);
    const ownDigests = ({ RepoDigests }: Image): string[] =>
      RepoDigests.filter((entry) => repositoryOf(entry) === repository);
    const key = keyOf(container);
    if (ownDigests(image).length > 0) this.#digests.set(key, ownDigests(image));
    if (ownDigests(image).length > 0 || !isUpdatable(container)) return image;

    if (!this.#digests.has(key)) {
      const tagged = await this.docker.inspectImage(reference);
      const isLocal = image.Parent || (tagged && ownDigests(tagged).length === 0);
      // Otherwise it lost its name before it was first seen. No registry knows its ID, so the server will ask first.
      this.#digests.set(key, isLocal ? [] : [`${repository}@${image.Id}`]);
    }
    return { ...image, RepoDigests: [...(this.#digests.get(key) ?? []), ...image.RepoDigests] };
  }

  async save(containers: readonly Inspection[]): Promise<void> {
    await this.#load();
    const used = new Set(containers.map(keyOf));
    const unused = [...this.#digests.keys()].filter((key) => !used.has(key));
    for (const key of unused.slice(0, -maxUnused)) this.#digests.delete(key);
    const text = JSON.stringify(Object.fromEntries(this.#digests));
    if (this.#file && text !== this.#saved) await writeDurably(this.#file, text);
    this.#saved = text;
  }

  async #load(): Promise<void> {
    if (this.#saved !== undefined) return;
    this.#saved = String((this.#file && (await readIfPresent(this.#file))) ?? "{}");
    const stored = v.safeParse(fileSchema, this.#saved);
    if (stored.success) this.#digests = new Map(Object.entries(stored.output));
  }
}
