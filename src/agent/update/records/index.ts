/** What the agent stores about updates. These are stored formats: never rename a field. */
import { Journal } from "./journal.js";
import { Lineage } from "./lineage.js";
import { Probations } from "./probations.js";

export async function loadRecords(
  folder: string,
): Promise<{ journal: Journal; lineage: Lineage; probations: Probations }> {
  const records = { journal: new Journal(folder), lineage: new Lineage(folder), probations: new Probations(folder) };
  for (const each of Object.values(records)) await each.load();
  return records;
}
