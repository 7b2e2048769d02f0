/** Changes a service's tag where it is written, and no other byte. */
import { canonicalJson, canonicalReference, parseReference, withoutTag } from "../../api/index.js";
import { Written } from "./document.js";
import { ComposeError } from "./errors.js";
import { loadProject, type Project, type ProjectSource, type Service } from "./project.js";
import type { Piece } from "./variables.js";

export interface ImageChange {
  service: string;
  /** Its tag is written, and its digest if the file has one. The name stays as the file spells it. */
  image: string;
}

export interface FileEdit {
  path: string;
  before: string;
  after: string;
}

interface Splice {
  file: string;
  offset: number;
  length: number;
  text: string;
  service: string;
  variable?: string;
}

/** The edit that turns the characters from `start` to `end` into `wanted`. It must lie within one piece. */
function findSplice(service: string, pieces: Piece[], start: number, end: number, wanted: string): Splice[] {
  const whole = pieces.map(({ text }) => text).join("");
  if (whole.slice(start, end) === wanted) return [];
  let position = 0;
  for (const { text, at, variable } of pieces) {
    const [from, to] = [Math.max(start, position), Math.min(end, position + text.length)];
    const [before, after] = [whole.slice(start, from), whole.slice(to, end)];
    const fits = wanted.startsWith(before) && wanted.endsWith(after) && wanted.length > before.length + after.length;
    if (at && from < to && fits) {
      const replacement = wanted.slice(before.length, wanted.length - after.length);
      return [
        { file: at.file, offset: at.offset + from - position, length: to - from, text: replacement, service, variable },
      ];
    }
    position += text.length;
  }
  throw new ComposeError(
    `The tag of the service ${service} is not written in one place. Write it whole, in its file or in one variable.`,
  );
}

function spliceImage(project: Project, { service, image }: ImageChange): Splice[] {
  const written = project.services.get(service)?.image;
  if (!(written instanceof Written))
    throw new ComposeError(
      `The files give no image for the service ${service}. Add it, or run "docker compose up -d".`,
    );
  const text = String(written);
  const [present, wanted] = [parseReference(text), parseReference(image)];
  if (!present || !wanted || present.registry !== wanted.registry || present.repository !== wanted.repository) {
    throw new ComposeError(
      `The files give the service ${service} the image "${text.slice(0, 200)}", which is not ${withoutTag(image)}. If a variable comes from your shell, put it in .env.`,
    );
  }
  const nameEnd = withoutTag(text).length;
  const tagEnd = present.digest ? text.indexOf("@") : text.length;
  const digest = present.digest && wanted.digest;
  return [
    ...(present.tag === wanted.tag ? [] : findSplice(service, written.pieces, nameEnd + 1, tagEnd, wanted.tag)),
    ...(digest ? findSplice(service, written.pieces, tagEnd + 1, text.length, digest) : []),
  ];
}

function applySplices(content: string, splices: Splice[]): string {
  // Of two at one place the last counts, and the check afterwards finds a service that is left behind.
  const distinct = [...new Map(splices.map((splice) => [splice.offset, splice])).values()];
  return distinct
    .sort((a, b) => b.offset - a.offset)
    .reduce(
      (text, { offset, length, text: inserted }) => text.slice(0, offset) + inserted + text.slice(offset + length),
      content,
    );
}

/** A changed service's environment and labels may follow its tag, since a replacement can be given those. */
function describe({ image, environment, labels, ...rest }: Service, isChanged: boolean): string {
  return canonicalJson(isChanged ? rest : { ...rest, image: String(image), environment, labels });
}

function checkEffects(before: Project, after: Project, changes: readonly ImageChange[], splices: Splice[]): void {
  const variables = [...new Set(splices.flatMap(({ variable }) => variable ?? []))];
  const what =
    variables.length > 0 ? `The variable ${variables.join(" or ")}` : `The image of the service ${splices[0]?.service}`;
  for (const [name, service] of before.services) {
    const [edited = {}, change] = [after.services.get(name), changes.find((each) => each.service === name)];
    const hasImage = !change || canonicalReference(String(edited.image)) === canonicalReference(change.image);
    if (hasImage && describe(service, !!change) === describe(edited, !!change)) continue;
    throw new ComposeError(
      change && hasImage
        ? `${what} also sets more than the image of the service ${name}. Give the tag a variable of its own.`
        : `${what} is shared with the service ${name}, which is not moving to that tag. Give each its own, or update them together.`,
    );
  }
}

/** The edits that give services these images, and the project before and after. Throws ComposeError. */
export async function planEdits(
  source: ProjectSource,
  choose: (project: Project) => readonly ImageChange[],
): Promise<{ edits: FileEdit[]; before: Project; after: Project }> {
  const contents = new Map<string, string | undefined>();
  const read: ProjectSource["read"] = async (path) => {
    if (!contents.has(path)) contents.set(path, await source.read(path));
    return contents.get(path);
  };
  const before = await loadProject({ ...source, read });
  const [unreadable] = before.unreadable;
  if (unreadable) throw new ComposeError(`${unreadable} is missing, is not valid, or is not in UTF-8. Put it right.`);
  const changes = choose(before);
  const splices = changes.flatMap((change) => spliceImage(before, change));
  const edits = [...new Set(splices.map(({ file }) => file))].map((path) => {
    const content = contents.get(path) ?? "";
    return {
      path,
      before: content,
      after: applySplices(
        content,
        splices.filter(({ file }) => file === path),
      ),
    };
  });
  if (edits.length === 0) return { edits, before, after: before };
  for (const { path, after } of edits) contents.set(path, after);
  const after = await loadProject({ ...source, read });
  checkEffects(before, after, changes, splices);
  return { edits, before, after };
}
