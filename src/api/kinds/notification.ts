import type { Notification } from "../index.js";
import type { Descriptor } from "./descriptor.js";

export const descriptor: Descriptor<Notification> = {};
