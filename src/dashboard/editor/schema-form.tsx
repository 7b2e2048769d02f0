/** A form for any kind, generated from its schema. */

import { Plus, X } from "lucide-react";
import { createContext, type ReactNode, useContext } from "react";
import { builtInRoles, type Cause, type Kind, Role, valueAt } from "../../api/index.js";
import { descriptorOf } from "../../api/kinds/index.js";
import { metadataSchema, type Schema, schemas } from "../../api/schema/index.js";
import { useList } from "../data/queries.js";
import { ActionButton } from "../ui/actions.js";
import { humanize } from "../ui/format.js";
import { Checkbox, Labeled } from "../ui/forms.js";
import { asFields, type Fields, initialValues, withField } from "./draft.js";
import { Input, type ValueProps } from "./inputs.js";
import { SecretSelect, SecretValues, suggestSecretKeys } from "./secrets.js";

export interface Override {
  field: string;
  variable: string;
  value: string;
}

interface FormState {
  draft: Fields;
  causes: Cause[];
  overrides: Override[];
}

interface FieldProps extends ValueProps {
  schema: Schema;
  label: string;
  /** As the server names it in a cause. */
  path: string;
}

const FormContext = createContext<FormState>({ draft: {}, causes: [], overrides: [] });

function ObjectFields({
  schema,
  path,
  value,
  onChange,
  names = Object.keys(schema.properties ?? {}),
}: Omit<FieldProps, "label"> & { names?: string[] }): ReactNode {
  const present = asFields(value);
  const types = schema.properties?.type?.enum?.map((type) => type.toLowerCase()) ?? [];
  // A field named after a type belongs to that type alone. Expressions are rare enough to be left to YAML.
  const applies = (name: string): boolean =>
    name in present ||
    (name !== "matchExpressions" &&
      (!types.includes(name.toLowerCase()) || String(present.type).toLowerCase() === name.toLowerCase()));
  return (
    <div className="fields">
      {names.filter(applies).map((name) => {
        const child = schema.properties?.[name];
        return (
          child && (
            <SchemaField
              key={name}
              schema={child}
              label={humanize(name)}
              path={`${path}.${name}`}
              value={present[name]}
              onChange={(next) => onChange(withField(value, name, next))}
            />
          )
        );
      })}
    </div>
  );
}

function ArrayField({ schema: { items = {} }, label, path, value, onChange }: FieldProps): ReactNode {
  const rows = (Array.isArray(value) ? value : []).map((row: unknown, at) => ({ row, at, place: `${path}[${at}]` }));
  const all = rows.map(({ row }) => row);
  return (
    <>
      {rows.map(({ row, at, place }) => (
        <div className="item" key={place}>
          <ObjectFields schema={items} path={place} value={row} onChange={(next) => onChange(all.with(at, next))} />
          <button
            type="button"
            className="button quiet icon"
            aria-label={`Remove ${label.toLowerCase()} ${at + 1}`}
            onClick={() => onChange(all.length > 1 ? all.toSpliced(at, 1) : undefined)}
          >
            <X />
          </button>
        </div>
      ))}
      <ActionButton
        label={`Add to ${label.toLowerCase()}`}
        icon={Plus}
        run={() => onChange([...all, initialValues(items)])}
      />
    </>
  );
}

function CheckboxGroup({ options, value, onChange }: ValueProps & { options: string[] }): ReactNode {
  const checked: unknown[] = Array.isArray(value) ? value : [];
  function toggle(option: string): void {
    const next = options.filter((each) => checked.includes(each) !== (each === option));
    onChange(next.length > 0 ? next : undefined);
  }
  return (
    <div className="checkboxes">
      {options.map((option) => (
        <Checkbox
          key={option}
          label={option.includes(".") ? option : humanize(option)}
          checked={checked.includes(option)}
          onChange={() => toggle(option)}
        />
      ))}
    </div>
  );
}

function SchemaField(props: FieldProps): ReactNode {
  const { schema, label, path, value, onChange } = props;
  const { draft, causes, overrides } = useContext(FormContext);
  const isRoleName = /role$/i.test(path) && !schema.enum;
  const roles = useList(Role, isRoleName && { limit: 500 }).data?.items.map(({ metadata }) => metadata.name) ?? [];
  const isSecret = /secretRef$/i.test(path);
  const isGroup = !isSecret && Boolean(schema.properties ?? schema.items?.properties ?? schema.items?.enum);
  const cause = causes.find(
    ({ field }) => field === path || (!isGroup && (field.startsWith(`${path}[`) || field.startsWith(`${path}.`))),
  );
  const error = cause && `${label}: ${cause.message}.`;
  const override = overrides.find(({ field }) => `spec.${field}` === path);
  const hint = override
    ? `${override.variable} sets this to ${override.value}, which overrides this field.`
    : schema.description?.replaceAll("Absent means", "Empty means");

  if (isGroup && path.endsWith("Ref")) {
    const setName = (name: unknown): void => onChange(name === undefined ? undefined : { name });
    return (
      <SchemaField
        schema={schema.properties?.name ?? {}}
        label={label}
        path={`${path}.name`}
        value={asFields(value).name}
        onChange={setName}
      />
    );
  }
  if (isGroup) {
    const options = schema.items?.enum;
    const changeOrClear = (next: unknown): void => onChange(Object.keys(asFields(next)).length > 0 ? next : undefined);
    return (
      <fieldset className="field-group">
        <legend>{label}</legend>
        <small className={error ? "invalid" : "muted"}>{error ?? hint}</small>
        {options ? (
          <CheckboxGroup options={options} value={value} onChange={onChange} />
        ) : schema.items ? (
          <ArrayField {...props} />
        ) : (
          <ObjectFields {...props} onChange={changeOrClear} />
        )}
      </fieldset>
    );
  }
  if (schema.type === "boolean")
    return (
      <div className="wide">
        <Checkbox
          label={label}
          hint={error ?? hint}
          disabled={Boolean(override)}
          checked={(value ?? schema.default ?? schema.description?.endsWith("Absent means true.")) === true}
          onChange={({ target }) => onChange(target.checked)}
        />
      </div>
    );
  if (isSecret) {
    const keys = suggestSecretKeys(schema.properties?.name?.description ?? "", valueAt(draft, ["spec", "type"]));
    const suggestion = [valueAt(draft, ["metadata", "name"]), label.toLowerCase().replaceAll(" ", "-")]
      .filter(Boolean)
      .join("-");
    return (
      <div className="wide">
        <Labeled label={label} hint={hint} error={error}>
          {(control) => <SecretSelect {...{ value, onChange, control, keys, suggestion }} />}
        </Labeled>
      </div>
    );
  }
  const choices = isRoleName ? [...Object.keys(builtInRoles), ...roles] : undefined;
  return (
    <Labeled label={label} hint={hint} error={error}>
      {(control) => (
        <Input {...{ schema, value, onChange, choices }} control={{ ...control, disabled: Boolean(override) }} />
      )}
    </Labeled>
  );
}

interface FormProps extends FormState {
  kind: Kind;
  isNew: boolean;
  /** These fields of the spec, and nothing else. */
  only?: string[];
  onChange(draft: Fields): void;
}

export function SchemaForm({ kind, isNew, only, onChange, ...context }: FormProps): ReactNode {
  const { draft } = context;
  const bind = (key: string): ValueProps => ({
    value: draft[key],
    onChange: (next) => onChange(withField(draft, key, next)),
  });
  const { spec = {}, stringData } = schemas[kind.kind]?.properties ?? {};
  const all = Object.keys(spec.properties ?? {});
  const common = only ?? [
    ...new Set([
      ...all.filter((name) => name === "type"),
      ...(spec.required ?? []),
      ...(descriptorOf(kind).display?.commonFields ?? all),
    ]),
  ];
  const advanced = only ? [] : all.filter((name) => !common.includes(name));
  const name = {
    ...metadataSchema.properties?.name,
    description: "Lower-case letters, digits and hyphens. It cannot be changed later.",
  };
  const metadata = { properties: { ...metadataSchema.properties, name } };
  return (
    <FormContext.Provider value={context}>
      {isNew && <ObjectFields schema={metadata} path="metadata" names={["name"]} {...bind("metadata")} />}
      {descriptorOf(kind).display?.editLabels && (
        <ObjectFields schema={metadata} path="metadata" names={["labels"]} {...bind("metadata")} />
      )}
      {stringData ? (
        <SecretValues {...bind("stringData")} />
      ) : (
        <ObjectFields schema={spec} path="spec" names={common} {...bind("spec")} />
      )}
      {advanced.length > 0 && (
        <details>
          <summary>More options</summary>
          <ObjectFields schema={spec} path="spec" names={advanced} {...bind("spec")} />
        </details>
      )}
    </FormContext.Provider>
  );
}
