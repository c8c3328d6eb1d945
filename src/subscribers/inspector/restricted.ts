import type { Answer, Ask, QueryName, Readable, UpdateDetail } from "../../history/query.js";
import { withoutContent } from "../../history/update.js";

interface Permission {
  readonly bot?: string | undefined;
  readonly includeContent: boolean;
}

/** A history may hold more than an inspector was told to show: other bots, and content. This answers without those. */
export function restricted(history: Readable, { bot, includeContent }: Permission): Readable {
  const shown = includeContent ? <Update>(update: Update): Update => update : withoutContent;

  async function query(name: QueryName, ask: object): Promise<unknown> {
    const own = bot === undefined ? ask : { ...ask, bot };
    if (name === "updates") {
      const page = await history.query(name, { ...(own as Ask<"updates">), skipsContent: !includeContent });
      return { ...page, updates: page.updates.map(shown) };
    }
    if (name !== "update") return history.query(name, own as never);
    const update = await history.query(name, own as Ask<"update">);
    return update && (bot ?? update.bot) === update.bot ? shown<UpdateDetail>(update) : undefined;
  }

  return {
    living: () => history.living?.() ?? [],
    query: <Name extends QueryName>(name: Name, ask: Ask<Name>) =>
      query(name, ask as object) as Promise<Answer<Name>>,
  };
}
