import type { Request, Response } from "express";
import { Passport, type Strategy } from "passport";

const passports = new WeakMap<Strategy, InstanceType<typeof Passport>>();

/** Runs a strategy, with no session of passport's own. Returns its verifier's result, or undefined on failure. */
export function runStrategy<T>(strategy: Strategy, request: Request, response: Response): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    const finish = (error: unknown, found?: T | false): void => (error ? reject(error) : resolve(found || undefined));
    // By name, which makes passport copy it. Given the instance, concurrent requests would get each other's answers.
    const passport = passports.get(strategy) ?? new Passport().use("method", strategy);
    passports.set(strategy, passport);
    passport.authenticate("method", { session: false }, finish)(request, response, finish);
  });
}
