/** A project's services, from its files with their overrides, `include`, `extends` and `env_file`. */
import { posix } from "node:path";
import { isRecord } from "../../api/index.js";
import { type Mapping, parseComposeFile } from "./document.js";
import { listOf, mergeMappings } from "./merge.js";
import { parseEnvFile, textOf, type Variables } from "./variables.js";

/** All paths are absolute. */
export interface ProjectSource {
  folder: string;
  files: string[];
  /** Absent means the folder's `.env`, if there is one. */
  envFiles?: string[];
  /** Leaves variables as they are written, and reads no file of them. */
  ignoreVariables?: boolean;
  /** Undefined if the file cannot be read. */
  read(path: string): Promise<string | undefined>;
}

/** `image` is `Written`, and `environment`, `labels` and `networks` are mappings. */
export type Service = Mapping;

export interface Project {
  services: Map<string, Service>;
  /** The files that it needs and that are missing or invalid, so that `services` may be incomplete. */
  unreadable: string[];
}

const maxFiles = 200;

const fieldOf = (entry: unknown, field: string): unknown => (isRecord(entry) ? entry[field] : entry);
const mappingOf = (value: unknown): Mapping => (isRecord(value) ? value : {});

class Loader {
  readonly unreadable = new Set<string>();
  #reads = 0;

  constructor(private readonly source: ProjectSource) {}

  async project(
    files: string[],
    folder: string,
    envFiles: string[] | undefined,
    outer: Variables,
  ): Promise<Map<string, Service>> {
    const variables = new Map([
      ...(await this.#variables(envFiles ?? [posix.join(folder, ".env")], outer, !!envFiles)),
      ...outer,
    ]);
    const services = new Map<string, Service>();
    for (const file of files) {
      for (const document of await this.#documents(file, variables)) {
        for (const entry of listOf(document.include))
          for (const [name, service] of await this.#include(entry, folder, variables)) services.set(name, service);
        for (const name of Object.keys(mappingOf(document.services))) {
          const { base, own } = await this.#service(document, name, folder, variables, new Set());
          services.set(name, mergeMappings(mergeMappings(services.get(name) ?? {}, base), own));
        }
      }
    }
    for (const [name, service] of services) services.set(name, await this.#withEnvFiles(service, variables));
    return services;
  }

  /** The limit also ends a cycle of includes. */
  async #read(path: string): Promise<string | undefined> {
    return ++this.#reads > maxFiles ? undefined : this.source.read(path);
  }

  async #variables(files: string[], outer: Variables, required: boolean): Promise<Variables> {
    const variables: Variables = new Map();
    for (const file of this.source.ignoreVariables ? [] : files) {
      const content = await this.#read(file);
      if (content === undefined && required) this.unreadable.add(file);
      const parsed = parseEnvFile(file, content ?? "", new Map([...variables, ...outer]));
      for (const [name, value] of parsed) variables.set(name, value);
    }
    return variables;
  }

  async #documents(file: string, variables: Variables): Promise<Mapping[]> {
    const content = await this.#read(file);
    const documents =
      content === undefined
        ? undefined
        : await parseComposeFile(file, content, this.source.ignoreVariables ? undefined : variables);
    if (!documents?.length) this.unreadable.add(file);
    return documents ?? [];
  }

  #include(entry: unknown, folder: string, variables: Variables): Promise<Map<string, Service>> {
    const pathsOf = (value: unknown): string[] => listOf(value).map((path) => posix.resolve(folder, String(path)));
    const files = pathsOf(fieldOf(entry, "path"));
    const { project_directory, env_file } = mappingOf(entry);
    const [own = posix.dirname(files[0] ?? folder)] = pathsOf(project_directory);
    return this.project(files, own, env_file ? pathsOf(env_file) : undefined, variables);
  }

  /** A service as one document defines it, and all that it extends. */
  async #service(
    document: Mapping,
    name: string,
    folder: string,
    variables: Variables,
    seen: Set<string>,
  ): Promise<{ base: Service; own: Service }> {
    const { extends: parent, ...own } = mappingOf(mappingOf(document.services)[name]);
    if (own.env_file) {
      own.env_file = listOf(own.env_file).map((entry) => ({
        path: posix.resolve(folder, String(fieldOf(entry, "path"))),
        required: mappingOf(entry).required !== false,
      }));
    }
    const { file } = mappingOf(parent);
    const [service, path] = [String(fieldOf(parent, "service")), file ? posix.resolve(folder, String(file)) : ""];
    const key = `${path || folder} ${service}`;
    if (!parent || seen.has(key)) return { base: {}, own };
    const [other = {}] = path ? await this.#documents(path, variables) : [document];
    const extended = await this.#service(other, service, path ? posix.dirname(path) : folder, variables, seen.add(key));
    return { base: mergeMappings(extended.base, extended.own), own };
  }

  async #withEnvFiles({ env_file, ...service }: Service, variables: Variables): Promise<Service> {
    const environment = new Map<string, unknown>();
    for (const { path, required } of listOf(env_file).map(mappingOf))
      for (const [name, value] of await this.#variables([String(path)], variables, required === true))
        environment.set(name, textOf(value));
    for (const [name, value] of Object.entries(mappingOf(service.environment))) {
      const inherited = variables.get(name);
      environment.set(name, value ?? (inherited ? textOf(inherited) : null));
    }
    return { ...service, environment: Object.fromEntries(environment) };
  }
}

export async function loadProject(source: ProjectSource): Promise<Project> {
  const loader = new Loader(source);
  const services = await loader.project(source.files, source.folder, source.envFiles, new Map());
  return { services, unreadable: [...loader.unreadable] };
}
