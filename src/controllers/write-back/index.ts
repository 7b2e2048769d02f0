/** Carries out each UpdatePolicy's `writeBack.git`. */
import { createHash } from "node:crypto";
import { rm } from "node:fs/promises";
import {
  type ApiObject,
  backoff,
  Container,
  ContainerUpdate,
  GitRepository,
  hour,
  Rollout,
  releasesOf,
  Secret,
  second,
  timestamp,
  UpdatePolicy,
} from "../../api/index.js";
import { containersOf } from "../../client/runtime/listers.js";
import {
  type Context,
  type Controller,
  defineController,
  done,
  namesOf,
  normal,
  type Result,
  requeueAfter,
  warning,
  watch,
} from "../runtime/index.js";
import { throttle } from "../throttle.js";
import { containersByPolicy } from "../update-policies.js";
import { listDesired } from "./desired.js";
import type { Outcome, writeProjects } from "./writer.js";

type Status = UpdatePolicy["status"];

const writesToGit = (policy: UpdatePolicy | undefined): boolean => policy?.spec.writeBack?.git !== undefined;
const allWriting = (_changed: ApiObject, { cache }: Context): string[] =>
  namesOf(cache(UpdatePolicy).list().filter(writesToGit));
const ifWriting = (names: (string | undefined)[], { cache }: Context): (string | undefined)[] =>
  names.filter((name) => writesToGit(cache(UpdatePolicy).get(name ?? "")));

function report(before: Status["writeBack"], revision: string, outcomes: Outcome[], now: number): Result<Status> {
  const message =
    outcomes
      .flatMap((outcome) => outcome.message ?? [])
      .join(" ")
      .slice(0, 2000) || "The files need no change.";
  const urls = outcomes.flatMap(({ pullRequest }) => pullRequest ?? []);
  const common = { revision, message, pullRequests: urls.length > 0 ? urls : undefined };
  if (!outcomes.some(({ failed }) => failed))
    return done(
      { writeBack: { ...common, state: "Written" } },
      outcomes.some((outcome) => outcome.message) ? normal("WrittenBack", message) : undefined,
    );
  const failures = (before?.failures ?? 0) + 1;
  const delay = backoff(failures, 10 * second, hour);
  return requeueAfter(
    delay,
    { writeBack: { ...common, state: "Failed", failures, retryAt: timestamp(now + delay) } },
    warning("WriteBackFailed", message),
  );
}

/** `folder` is this controller's alone. */
export function writeBackController(folder: string): Controller {
  // A server that writes to no repository never loads the rest. One that was killed may have left an SSH key behind.
  let writer: Promise<{ writeProjects: typeof writeProjects }> | undefined;
  const controller = defineController({
    kind: UpdatePolicy,
    concurrency: 2,
    watches: [
      watch(
        Container,
        ({ status }, context) => ifWriting([status.policy?.name], context),
        ({ status }) => [status.policy?.name, status.image, status.digest],
      ),
      watch(ContainerUpdate, (update, context) =>
        ifWriting(
          containersOf(context, update).map(({ status }) => status.policy?.name),
          context,
        ),
      ),
      watch(
        Rollout,
        (rollout, context) =>
          ifWriting(
            releasesOf(rollout).map(({ policy }) => policy),
            context,
          ),
        ({ status }) => status.phase,
      ),
      ...[GitRepository, Secret].map((kind) =>
        watch<ApiObject, Context>(kind, allWriting, ({ metadata }) => metadata.generation),
      ),
    ],
    async reconcile({ metadata: { name }, spec, status: { writeBack: before } }, context) {
      const git = spec.writeBack?.git;
      if (!git) return before ? done({ writeBack: undefined }) : done();
      const repository = context.cache(GitRepository).get(git.repositoryRef.name);
      const secret = repository?.spec.secretRef?.name;
      const projects = listDesired(name, git.paths, context).filter(({ images }) => images.length > 0);
      const images = projects.map((project) => project.images.map(({ service, image }) => [service, image]));
      const inputs = [git, repository?.spec, secret && context.secrets.version(secret), images];
      const revision = createHash("sha256").update(JSON.stringify(inputs)).digest("hex").slice(0, 16);
      const wait = Date.parse(before?.retryAt ?? "") - context.clock.now();
      if (before?.revision === revision && (before.state === "Written" || wait > 0))
        return wait > 0 ? requeueAfter(wait) : done();
      if (!repository) {
        const message = `There is no GitRepository ${git.repositoryRef.name}. Create it, suspended if it holds no manifests.`;
        return report(before, revision, [{ message, failed: true }], context.clock.now());
      }
      if (projects.length === 0) return before?.state === "Failed" ? done({ writeBack: undefined }) : done();
      writer ??= rm(folder, { recursive: true, force: true }).then(() => import("./writer.js"));
      const outcomes = await (await writer).writeProjects(
        repository,
        { policy: name, pullRequest: git.pullRequest, folder },
        projects,
        context,
      );
      return report(before, revision, outcomes, context.clock.now());
    },
  });
  const sizeOf = (name: string, context: Context): number =>
    ifWriting([name], context).length * context.cache(Container).count(containersByPolicy, name);
  return { ...throttle(sizeOf, controller), name: "write-back" };
}
