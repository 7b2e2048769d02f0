/** GitHub and Discord speak plain OAuth 2: no discovery and no ID token, and the profile comes from their own APIs. */
import * as v from "valibot";

/** A GET with the person's access token. */
export type Read = <T>(url: string, schema: v.GenericSchema<unknown, T>) => Promise<T>;

export interface Preset {
  endpoints: { issuer: string; authorization_endpoint: string; token_endpoint: string };
  scopes: string[];
  /** The profile in OpenID Connect's terms. */
  claims(read: Read): Promise<Record<string, unknown> & { sub: string }>;
}

export const presetIssuers = {
  Google: "https://accounts.google.com",
  GitHub: "https://github.com",
  Discord: "https://discord.com",
} as const;

const optionalText = v.nullish(v.string());
const named = v.object({ login: v.string() });
const pageSize = 100;
const maxPages = 20;

async function allPages<T>(read: Read, url: string, item: v.GenericSchema<unknown, T>): Promise<T[]> {
  const items: T[] = [];
  for (let page = 1; page <= maxPages && items.length === (page - 1) * pageSize; page++)
    items.push(...(await read(`${url}?per_page=${pageSize}&page=${page}`, v.array(item))));
  return items;
}

export function gitHub(site: string, withGroups: boolean): Preset {
  const api = site === presetIssuers.GitHub ? "https://api.github.com" : `${site}/api/v3`;
  const issuer = `${site}/login/oauth`;
  async function groups(read: Read): Promise<string[]> {
    const organisations = await allPages(read, `${api}/user/orgs`, named);
    const teams = await allPages(read, `${api}/user/teams`, v.object({ slug: v.string(), organization: named }));
    return [
      ...organisations.map(({ login }) => login),
      ...teams.map((team) => `${team.organization.login}/${team.slug}`),
    ];
  }
  return {
    endpoints: { issuer, authorization_endpoint: `${issuer}/authorize`, token_endpoint: `${issuer}/access_token` },
    scopes: ["read:user", "user:email", ...(withGroups ? ["read:org"] : [])],
    async claims(read) {
      const user = await read(`${api}/user`, v.object({ id: v.number(), login: v.string(), name: optionalText }));
      const address = v.object({ email: v.string(), primary: v.boolean(), verified: v.boolean() });
      const primary = (await allPages(read, `${api}/user/emails`, address)).find((each) => each.primary);
      return {
        sub: String(user.id),
        preferred_username: user.login,
        name: user.name,
        email: primary?.email,
        email_verified: primary?.verified,
        groups: withGroups ? await groups(read) : [],
      };
    },
  };
}

export function discord(site: string, withGroups: boolean): Preset {
  const me = `${site}/api/v10/users/@me`;
  const profile = v.object({
    id: v.string(),
    username: v.string(),
    global_name: optionalText,
    email: optionalText,
    verified: v.nullish(v.boolean()),
  });
  return {
    endpoints: {
      issuer: site,
      authorization_endpoint: `${site}/oauth2/authorize`,
      token_endpoint: `${site}/api/oauth2/token`,
    },
    scopes: ["identify", "email", ...(withGroups ? ["guilds"] : [])],
    async claims(read) {
      const { id, username, global_name, email, verified } = await read(me, profile);
      // By id, since anybody can give a server any name. One page holds as many as a person can join.
      const guilds = withGroups ? await read(`${me}/guilds`, v.array(v.object({ id: v.string() }))) : [];
      const groups = guilds.map((guild) => guild.id);
      return { sub: id, preferred_username: username, name: global_name, email, email_verified: verified, groups };
    },
  };
}
