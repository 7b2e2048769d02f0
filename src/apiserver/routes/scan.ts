import { randomUUID } from "node:crypto";
import { Image } from "../../api/index.js";
import type { Route } from "../http/route.js";
import type { Objects } from "../objects/objects.js";

const batchSize = 100;

/** Asks for a registry check of these Images now. The request is stored, so a restart does not lose it. */
export async function requestChecks(objects: Objects, images: readonly Image[]): Promise<void> {
  const checkRequest = randomUUID();
  for (let from = 0; from < images.length; from += batchSize) {
    await objects.transact((transaction) => {
      for (const { metadata } of images.slice(from, from + batchSize)) {
        const image = transaction.find(Image, metadata.name)?.object;
        if (image) transaction.update(Image, metadata.name, { ...image, spec: { ...image.spec, checkRequest } });
      }
    });
  }
}

export const scanRoute: Route = {
  method: "post",
  path: "/api/scan",
  access: "containers.update",
  checksScope: true,
  async handle({ objects }) {
    await requestChecks(objects, (await objects.list(Image)).items.filter(objects.permitted("containers.update")));
    return { message: "Scan started" };
  },
};
