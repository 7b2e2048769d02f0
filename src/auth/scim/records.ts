/** The keys by which what SCIM provisioned is looked up. SCIM ignores case in names. */
export const scimKeys = {
  id: (uid: string): string => `SCIM id ${uid}`,
  userName: (name: string): string => `userName "${name.toLowerCase()}"`,
  displayName: (connection: string, name: string): string => `displayName "${name.toLowerCase()}" of ${connection}`,
  externalId: (connection: string, id: string): string => `externalId "${id}" of ${connection}`,
};
