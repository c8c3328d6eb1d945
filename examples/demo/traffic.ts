import { setTimeout as sleep } from "node:timers/promises";
import { faults, floodWait, startFakeTelegram, updates } from "gramscope/testing";
import { section } from "./section.js";

interface Scene {
  title: string;
  /** What the user sends. */
  text: string;
  /** Telegram refuses the first reply, and asks for a wait of so many seconds. */
  retryAfter?: number;
}

const SCENES: Scene[] = [
  { title: "A quick handler", text: "/start" },
  { title: "A slow handler", text: "/report" },
  { title: "A middleware halts spam", text: "Free crypto, click here" },
  { title: "Telegram answers 429, and the bot tries again", text: "/deals", retryAfter: 1 },
  { title: "A handler throws", text: "/checkout" },
];

const NETWORK_MS = 40;
const PAUSE_MS = 4000;

/** Starts a fake Telegram on loopback, with a user who writes to the bot until `signal` aborts. */
export async function startTraffic(signal: AbortSignal) {
  // A terminal that is paused or being scrolled holds the bot up, which must not fail the demo.
  const telegram = await startFakeTelegram({
    strict: true,
    me: { username: "shop_bot" },
    timeout: 3_600_000,
  });
  telegram.stub(() => faults.delay(NETWORK_MS));
  let update_id = 0;

  const play = async ({ title, text, retryAfter }: Scene): Promise<void> => {
    signal.throwIfAborted();
    section(`${title}: “${text}”`);
    if (retryAfter) telegram.expect("sendMessage", faults.delay(NETWORK_MS, floodWait(retryAfter)));
    await telegram.pushUpdate(updates.text(text, { update_id: ++update_id }));
  };

  return {
    telegram,

    async playOnce(): Promise<void> {
      for (const scene of SCENES) await play(scene);
    },

    async playForever(afterRound: () => void): Promise<never> {
      for (;;) {
        for (const scene of SCENES) await sleep(PAUSE_MS, scene, { signal }).then(play);
        afterRound();
      }
    },
  };
}
