import { type ContainerUpdate, type Draft, stackNameOf } from "../api/index.js";
import { type Candidate, withMembers } from "./gates/index.js";
import { nextUpdateName } from "./history.js";

type Fields = Pick<ContainerUpdate["spec"], "rollout" | "cause" | "soak" | "requestedBy" | "restoreData">;

/** The ContainerUpdate that carries out a candidate. A stack's is named after its first member. */
export function draftUpdate(candidate: Candidate, fields: Fields): Draft<ContainerUpdate> {
  const [first = candidate, ...others] = withMembers(candidate);
  const toMove = ({ container: { spec, status }, image, digest }: Candidate) => ({
    container: spec.name,
    image,
    digest,
    fromImage: status.image,
    fromDigest: status.digest,
  });
  const { spec, status } = first.container;
  const stack = others.length > 0 && { stack: stackNameOf(status.labels), members: others.map(toMove) };
  return {
    metadata: { name: nextUpdateName(first.container, first.history) },
    spec: { host: spec.host, action: candidate.action, ...toMove(first), ...stack, ...fields },
  };
}
