import { stamp } from "../../../history/stamp.js";
import type { Reply } from "../../shared/reply.js";
import type { Source } from "../source.js";

const STATES = ["open", "resolved", "muted"] as const;

/** The inspector's one write: it resolves, mutes or reopens an error group. The caller has checked the token. */
export async function giveVerdict(
  { history, writable, folder }: Source,
  query: URLSearchParams,
): Promise<Reply> {
  if (writable === undefined) {
    const why = folder === undefined ? "An error's state needs the history." : "This inspector is read-only.";
    return { status: 403, body: `${why}\n` };
  }
  const state = STATES.find((one) => one === query.get("state"));
  if (state === undefined) return { status: 400, body: `"state" must be one of ${STATES.join(", ")}.\n` };
  const [group] = await history.query("groups", { id: query.get("id") ?? "" });
  if (group === undefined) return { status: 404, body: "No such error.\n" };
  const made = stamp({ bot: group.bot, time: Date.now() });
  await writable.append({ entries: [{ kind: "verdict", ...made, group: group.id, state }], rollups: [] });
  return { status: 200, body: `The error is ${state}.\n` };
}
