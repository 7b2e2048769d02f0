import { day } from "../../api/index.js";
import { type Account, type AccountRef, accountRef, matchesRef } from "../accounts/account.js";
import type { ClientInfo } from "../http/cookies.js";
import { parseRecord, randomHex, sha256 } from "../secrets.js";
import type { AuthServices } from "../services.js";

export interface Device extends AccountRef, ClientInfo {
  /** The hash of its cookie. */
  id: string;
  createdAt: number;
  expiresAt: number;
}

export const deviceLifetime = 30 * day;
const maxDevices = 50;

const setKey = ({ object }: Account): string => `devices:${object.metadata.uid}`;

/** Browsers that need no second step. They still need the password. */
export class TrustedDevices {
  constructor(private readonly services: AuthServices) {}

  /** Returns the cookie's value. */
  async trust(account: Account, browser: ClientInfo): Promise<string> {
    const [cookie, now] = [randomHex(), this.services.clock.now()];
    const device = {
      ...accountRef(account),
      ...browser,
      id: sha256(cookie),
      createdAt: now,
      expiresAt: now + deviceLifetime,
    };
    await this.services.expiring.addMember(
      setKey(account),
      device.id,
      JSON.stringify(device),
      deviceLifetime,
      maxDevices,
    );
    return cookie;
  }

  /** Whether the account trusts this cookie. If so, its lifetime restarts. */
  async renew(account: Account, cookie: string, browser: ClientInfo): Promise<boolean> {
    const device = parseRecord<Device>(await this.services.expiring.member(setKey(account), sha256(cookie)));
    if (!device || !matchesRef(account, device)) return false;
    const renewed = JSON.stringify({ ...device, ...browser, expiresAt: this.services.clock.now() + deviceLifetime });
    return this.services.expiring.renewMember(setKey(account), device.id, renewed, deviceLifetime);
  }

  async list(account: Account): Promise<Device[]> {
    const records = await this.services.expiring.members(setKey(account));
    return [...records.values()]
      .flatMap((text) => parseRecord<Device>(text) ?? [])
      .filter((each) => matchesRef(account, each));
  }

  async revoke(account: Account, id: string): Promise<boolean> {
    return (await this.services.expiring.removeMembers(setKey(account), [id])) > 0;
  }

  revokeAll(account: Account): Promise<void> {
    return this.services.expiring.clearMembers(setKey(account));
  }
}
