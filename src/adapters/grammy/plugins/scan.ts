import type { RegistrationSite, Wrap } from "../../shared/registration.js";
import type { MiddlewareObject } from "../types.js";

/** Wraps the handlers that a plugin has gained since the last scan. `place` is asked only if there are any. */
export type Scan = (site: () => RegistrationSite) => void;

/** Gives no scan for a version of the plugin that lacks the private fields. */
export type Scanner = (plugin: MiddlewareObject, wrap: Wrap) => Scan | undefined;
