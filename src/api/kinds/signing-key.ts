import type { SigningKey } from "../index.js";
import type { Descriptor } from "./descriptor.js";

export const descriptor: Descriptor<SigningKey> = {
  protectedStatus: ["publicKey"],
};
