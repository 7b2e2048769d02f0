import {
  type Cause,
  gitPathParts,
  indexOn,
  invalidField,
  isWithin,
  type Permission,
  type Requirement,
  Rollout,
  releasesOf,
  sameJson,
  type UpdatePolicy,
} from "../index.js";
import { type Descriptor, versionsOf } from "./descriptor.js";
import { includesUpdated } from "./rollout.js";

function checkExpressions(path: string, requirements: readonly Requirement[] = []): Cause[] {
  return requirements.flatMap(({ operator, values = [] }, index) => {
    const needsValues = operator === "In" || operator === "NotIn";
    if (needsValues === values.length > 0) return [];
    const message = needsValues ? `needs at least one value for ${operator}` : `must be left out for ${operator}`;
    return [invalidField(`${path}.matchExpressions[${index}].values`, message)];
  });
}

function checkAmount(field: string, amount: unknown): Cause[] {
  const fits =
    typeof amount === "string" ? /^([1-9]\d?|100)%$/.test(amount) : Number.isInteger(amount) && Number(amount) > 0;
  return fits ? [] : [invalidField(field, 'must be a number of hosts from 1 up, or a percentage from "1%" to "100%"')];
}

function checkRollout({ steps = [], maxUnavailable = 1 }: UpdatePolicy["spec"]["rollout"] = {}): Cause[] {
  const size = (hosts: number | string): number => Number.parseInt(String(hosts), 10);
  const causes = steps.flatMap(({ hosts }, index) => {
    const field = `spec.rollout.steps[${index}].hosts`;
    const malformed = checkAmount(field, hosts);
    if (malformed.length > 0) return malformed;
    const covers = (other: number | string): boolean =>
      other === "100%" || (typeof other === typeof hosts && size(other) >= size(hosts));
    const earlier = steps.slice(0, index).find((step) => covers(step.hosts));
    return earlier
      ? [invalidField(field, `must be more than an earlier step's ${earlier.hosts}, since steps are cumulative`)]
      : [];
  });
  return [...causes, ...checkAmount("spec.rollout.maxUnavailable", maxUnavailable)];
}

/** These say where a request ends or what the connection becomes, which is not for a probe to choose. */
const framingHeaders = ["connection", "content-length", "expect", "te", "trailer", "transfer-encoding", "upgrade"];

function checkProbes(probes: NonNullable<UpdatePolicy["spec"]["health"]>["probes"] = []): Cause[] {
  return probes.flatMap(({ http, tcp, exec }, index) => {
    const field = `spec.health.probes[${index}]`;
    if ([http, tcp, exec].filter(Boolean).length !== 1)
      return [invalidField(field, "must have exactly one of http, tcp and exec; write one probe for each")];
    if (exec && (exec.command[0] === "" || exec.command.some((word) => word.includes("\0"))))
      return [invalidField(`${field}.exec.command`, "must begin with a program's name, and hold no NUL character")];
    const names = (http?.httpHeaders ?? []).map(({ name }) => name.toLowerCase());
    return names.flatMap((name, at) => {
      const header = `${field}.http.httpHeaders[${at}].name`;
      if (framingHeaders.includes(name)) return [invalidField(header, "is set by the agent; remove it")];
      return names.indexOf(name) < at ? [invalidField(header, "is given twice; join the values with a comma")] : [];
    });
  });
}

function checkGitPaths(paths: readonly string[] = []): Cause[] {
  return paths.flatMap((path, index) =>
    !gitPathParts(path)?.length
      ? [
          invalidField(
            `spec.writeBack.git.paths[${index}]`,
            'must be a file from the top of the repository, such as shop/compose.yaml, with no ".."',
          ),
        ]
      : [],
  );
}

function validate({ spec }: UpdatePolicy): Cause[] {
  return [
    ...(spec.tag !== undefined && spec.track
      ? [invalidField("spec.tag", "cannot be used with track; keep one of them")]
      : []),
    ...checkProbes(spec.health?.probes),
    ...checkRollout(spec.rollout),
    ...checkGitPaths(spec.writeBack?.git?.paths),
    ...checkExpressions("spec.hostSelector", spec.hostSelector?.matchExpressions),
    ...checkExpressions("spec.containerSelector", spec.containerSelector?.matchExpressions),
  ];
}

/** Whether a change may let through an update that would otherwise have waited for approval. */
function mayBypassApproval(before: UpdatePolicy["spec"] | undefined, after: UpdatePolicy["spec"] | undefined): boolean {
  if (after?.mode === "auto") return true;
  if (!before || before.mode === "auto") return false;
  // The containers that it loses fall to another policy, and those that it gains join its approved Rollouts.
  const selection = (spec: typeof after): unknown => [spec?.hostSelector, spec?.containerSelector, spec?.priority];
  return !sameJson(selection(before), selection(after));
}

const rolloutsByPolicy = indexOn(Rollout, (rollout) => releasesOf(rollout).map(({ policy }) => policy));

export const descriptor: Descriptor<UpdatePolicy> = {
  validate,
  scope: { includes: ({ spec }, { scope }) => isWithin(spec, scope) },
  authorize(edit, rights, fleet) {
    const [before, after] = [edit.before?.object, edit.after?.object];
    if (sameJson(before?.spec, after?.spec)) return;
    const demand = (permission: Permission, action: string): void => {
      for (const { spec } of versionsOf(edit))
        rights.demandInScope(permission, action, ({ scope }) => isWithin(spec, scope));
    };
    // Any change counts, since a wider selector runs the same commands in more containers.
    if (after?.spec.hooks) demand("containers.exec", "write a policy that has hooks");
    if (after?.spec.health?.probes?.some(({ exec }) => exec))
      demand("containers.exec", "write a policy that has an exec probe");
    if (after?.spec.data || after?.spec.writeBack?.composeFile)
      demand("containers.exec", "write a policy that copies data or edits files on hosts");
    // It uses a repository's credentials, which no scope limits.
    if (after?.spec.writeBack?.git) rights.demand("settings.modify", "write a policy that commits to Git");
    if (mayBypassApproval(before?.spec, after?.spec))
      demand("containers.approve", "let updates through without approval");

    const inherited = before || !after ? [] : rolloutsByPolicy(fleet, after.metadata.name);
    const action = "reuse the name of a policy that still has Rollouts";
    if (inherited.length > 0) demand("containers.approve", action);
    for (const rollout of inherited)
      rights.demandInScope("containers.approve", action, (query) => includesUpdated(rollout, query));
  },
  display: {
    noun: "policy",
    commonFields: ["track", "containerSelector", "hostSelector", "minAge", "windows"],
    deletionWarning:
      "Its containers fall to the next policy that selects them, or to the default, which may update them.",
  },
};
