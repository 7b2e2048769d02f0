/** What the agent stores about updates. These are stored formats: never rename a field. */
import { Journal } from "./journal.js";
import { Lineage } from "./lineage.js";
import { Probations } from "./probations.js";
import { Snapshots } from "./snapshots.js";

export interface Records {
  journal: Journal;
  lineage: Lineage;
  probations: Probations;
  snapshots: Snapshots;
}

export async function loadRecords(folder: string): Promise<Records> {
  const records = {
    journal: new Journal(folder),
    lineage: new Lineage(folder),
    probations: new Probations(folder),
    snapshots: new Snapshots(folder),
  };
  for (const each of Object.values(records)) await each.load();
  return records;
}
