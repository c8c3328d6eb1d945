import type { Api } from "../protocol.js";
import type { Source } from "../source.js";
import { charts } from "../views/charts.js";
import { error, errors } from "../views/errors.js";
import { excerpt } from "../views/excerpt.js";
import { releases } from "../views/releases.js";
import { status } from "../views/status.js";
import { calls, handlers, steps } from "../views/tables.js";
import { revision, update, updates } from "../views/updates.js";
import { sentTo, usage, user } from "../views/users.js";

/** The page asks, and nothing is ever pushed, so a viewer that is slow or gone holds nothing here. */
export const API: { [Name in keyof Api]: (source: Source, query: URLSearchParams) => Promise<Api[Name]> } = {
  status,
  charts,
  updates,
  update,
  revision,
  steps,
  handlers,
  calls,
  errors,
  error,
  excerpt,
  releases,
  usage,
  user,
  sentTo,
};
