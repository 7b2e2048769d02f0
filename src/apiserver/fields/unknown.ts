import { isRecord, type Kind, Secret } from "../../api/index.js";
import { closest, type Schema } from "../../api/schema/index.js";
import { schemaOf } from "./paths.js";

/** Without such a field an object would select more than its author meant, so it is left for validation to refuse. */
const narrowing = /selector|scope/i;

/** For `fieldValidation=Warn` and `Ignore`: the object without the fields that its schema lacks, and their paths. */
export function withoutUnknownFields(kind: Kind, object: unknown): { known: unknown; dropped: string[] } {
  const dropped: string[] = [];
  const visit = (value: unknown, schema: Schema | undefined, path: string): unknown => {
    const { items, properties } = schema ?? {};
    // In a Secret a stray field may hold a value, which kubectl has copied into an annotation as well.
    if (kind === Secret || narrowing.test(path)) return value;
    if (items && Array.isArray(value)) return value.map((item, index) => visit(item, items, `${path}[${index}]`));
    if (!properties || !isRecord(value)) return value;
    const fields = Object.entries(value).flatMap(([name, field]) => {
      const at = path ? `${path}.${name}` : name;
      if (Object.hasOwn(properties, name)) return [[name, visit(field, properties[name], at)]];
      if (narrowing.test(`${name} ${closest(name, Object.keys(properties))}`)) return [[name, field]];
      dropped.push(at);
      return [];
    });
    return Object.fromEntries(fields);
  };
  return { known: visit(object, schemaOf(kind), ""), dropped };
}
