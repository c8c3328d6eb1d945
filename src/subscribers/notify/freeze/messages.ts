import type { AboutUpdate } from "../../../history/entry.js";
import type { NetworkDefaults } from "../../../util/host/http-sync.js";

// What the bot's thread and the guard on the history's thread say to each other.

/** Milliseconds. By default, a block of this length is also the shortest that explains a stall. */
export const FROZEN_AFTER = 15_000;

/** What the guard must know beforehand, since a frozen thread answers no question. */
export interface Orders {
  /** The fields of a message that say where it goes. */
  readonly chat: object;
  /** Sets its freezes apart from those that another chat is told. */
  readonly chatKey: string;
  readonly includeIds: boolean;
  readonly network: NetworkDefaults;
  /** The first speaks for a freeze outside any update. */
  readonly bots: readonly GuardedBot[];
}

export interface GuardedBot {
  readonly bot: string;
  readonly subject: string;
  /** That of `sendMessage`. Absent where a thread would miss the bot's way to Telegram. */
  readonly url: string | undefined;
}

/** The guard reports a freeze when it finds it, once it has told it, and when it is over. */
export interface Freeze {
  readonly bot: string;
  /** Milliseconds. */
  readonly lasted: number;
  readonly step: string | undefined;
  readonly update: AboutUpdate | undefined;
  /** The step began before the last pulse, so it may only have been waiting while other code froze. */
  readonly isBystander: boolean;
  /** The same step has frozen shortly before. */
  readonly isRepeat: boolean;
  readonly isTold: boolean;
  readonly isOver: boolean;
}
