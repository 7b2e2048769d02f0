/** Turns the state of objects into Notifications, and sends those. */
import type { Controller } from "../runtime/index.js";
import { notifierController } from "./deliver.js";
import { notificationController, notificationProducer } from "./notifications.js";

export const notifierControllers: readonly Controller[] = [
  notificationProducer,
  notifierController,
  notificationController,
];
