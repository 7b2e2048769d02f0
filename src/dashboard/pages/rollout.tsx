import type { ReactNode } from "react";
import { Link } from "wouter";
import { ContainerUpdate, Rollout, UpdatePolicy } from "../../api/index.js";
import { newestFirst, useList, useObject, useRolloutHosts, where } from "../data/queries.js";
import { pathTo, useViewState } from "../data/routes.js";
import { useCan } from "../data/session.js";
import { ActionBar } from "../ui/actions.js";
import { commandsToButtons, pluralize, shortDigest, shortImage, toneOf } from "../ui/format.js";
import { Card, DescriptionList, DetailPage, Loaded, Notice, Page } from "../ui/layout.js";
import { Badge, Time } from "../ui/text.js";
import { Events } from "./events.js";
import { Attempts } from "./history.js";
import { rolloutActions } from "./rollout-actions.js";
import { RolloutSteps } from "./rollout-steps.js";
import { Progress } from "./rollouts.js";

const back: [string, string] = ["Rollouts", "/rollouts"];

function renderAuthor(record: { by: string; time: string } | undefined): ReactNode {
  return (
    record && (
      <>
        by {record.by}, <Time value={record.time} />
      </>
    )
  );
}

export function RolloutPage({ name }: { name: string }): ReactNode {
  const can = useCan();
  const view = useViewState();
  const hosts = useRolloutHosts(name);
  const attempts = useList(ContainerUpdate, {
    where: where({ "spec.rollout": name }),
    sort: newestFirst,
    ...view.paging,
  });
  return (
    <DetailPage from={useObject(Rollout, name)} name={name} back={back}>
      {(rollout) => {
        const { metadata, spec, status } = rollout;
        const { ignore, ...actions } = rolloutActions(rollout, can);
        return (
          <Page
            title={shortImage(spec.image)}
            back={back}
            badge={<Badge value={status.phase} />}
            actions={<ActionBar actions={Object.values(actions)} more={[ignore]} />}
          >
            {status.message && <Notice tone={toneOf(status.phase)}>{commandsToButtons(status.message)}</Notice>}
            <Card
              title="Steps"
              description="Choose a host to see what happened there"
              actions={<Progress {...rollout} />}
            >
              <Loaded from={hosts}>{(shown) => <RolloutSteps {...shown} />}</Loaded>
            </Card>
            <div className="columns">
              <div className="stack">
                {Boolean(attempts.data?.total) && (
                  <Card title="Attempts" flush>
                    <Attempts from={attempts} view={view} />
                  </Card>
                )}
                <Events object={rollout} />
              </div>
              <Card title="Details">
                <DescriptionList
                  items={{
                    Image: spec.image,
                    Digest: <code title={spec.digest}>{shortDigest(spec.digest)}</code>,
                    "Moves with": spec.members?.map(({ image, digest, policy }) => (
                      <div key={image + policy}>
                        {image} <code title={digest}>{shortDigest(digest)}</code>
                      </div>
                    )),
                    Policy: spec.policy && <Link href={pathTo(UpdatePolicy, spec.policy)}>{spec.policy}</Link>,
                    Opened: <Time value={metadata.creationTimestamp} />,
                    [status.decision?.verdict ?? "Decided"]: renderAuthor(status.decision),
                    Paused: renderAuthor(status.pause),
                    Undone: renderAuthor(status.undo),
                    "On probation": status.onProbation && pluralize(status.onProbation, "container"),
                    "Next start": status.nextStart && <Time value={status.nextStart} />,
                    Finished: status.finishedAt && <Time value={status.finishedAt} />,
                  }}
                />
              </Card>
            </div>
          </Page>
        );
      }}
    </DetailPage>
  );
}
