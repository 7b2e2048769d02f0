/** Images whose data format follows their major version. */
import { type Container, type Image, parseReference } from "../api/index.js";
import { statedVersion } from "./tags/version-labels.js";

/** By the last part of the repository's name: how many leading numbers of a version make its major version. */
const majorLengths = new Map<string, number>([
  ...[
    ...["postgres", "postgresql", "postgis", "pgvector", "timescaledb", "timescaledb-ha", "redis", "valkey"],
    ...["elasticsearch", "opensearch", "influxdb", "cassandra", "couchdb", "neo4j", "clickhouse-server", "clickhouse"],
  ].map((name): [string, number] => [name, 1]),
  ...["mysql", "mysql-server", "mariadb", "percona", "percona-server", "mongo", "mongodb", "cockroach"].map(
    (name): [string, number] => [name, 2],
  ),
]);

function majorLengthOf(image: string): number | undefined {
  return majorLengths.get(parseReference(image)?.repository.split("/").at(-1) ?? "");
}

export function isDatabase({ status }: Container): boolean {
  return majorLengthOf(status.image) !== undefined;
}

/** The two major versions, if a database's differ. They come from the tags, or from the labels where the tag stays. */
export function findMajorChange({ status }: Container, next: Image): { from: string; to: string } | undefined {
  const length = majorLengthOf(status.image);
  if (!length) return undefined;
  const tags = [status.image, next.spec.reference].map((image) => parseReference(image)?.tag);
  const versions = tags[0] === tags[1] ? [status.labels, next.status.versionLabels].map(statedVersion) : tags;
  const [from, to] = versions.map((text = "") => /\d+(?:\.\d+)*/.exec(text)?.[0].split(".", length).join("."));
  return from && to && from !== to ? { from, to } : undefined;
}
