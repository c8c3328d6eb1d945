import { faults, updates } from "gramscope/testing";
import { expect, onTestFailed } from "vitest";
import { lastSign } from "../../../../src/history/black-box/layout.js";
import { readBoxes } from "../../../../src/history/black-box/shelf.js";
import { openFolder } from "../../../../src/history/folder.js";
import { eventually, tempFolder } from "../../../history/processes.js";
import { startNode } from "../../../support/child.js";
import { fakeTelegram, PATIENCE } from "../../../support/telegram.js";
import { ADMIN } from "../support.js";

const DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
const MONDAY = Date.UTC(2024, 0, 1);

/** Flags for a heap that /catalog fills. V8 would take its many collections for a reason to give up early. */
export const TIGHT_HEAP = [
  "--expose-gc",
  "--max-old-space-size=96",
  "--no-detect-ineffective-gcs-near-heap-limit",
];

interface Launch {
  release?: string;
  faults?: string;
  flags?: string[];
  env?: Record<string, string>;
}

/** A shop's processes, its Telegram and its owner's phone, on a clock that the test sets. */
export async function openShop(shared: Record<string, string> = {}) {
  const telegram = await fakeTelegram({ token: "700100:AAHdqTcvCH1vGWJxfSeofSAs0K5PALDsaw1" });
  const path = tempFolder();
  const chat: { text: string; rings: boolean }[] = [];
  const script: string[] = [];
  const running = new Set<(time?: number) => Promise<unknown>>();
  let clock = MONDAY;
  let lastUpdate = 1000;
  let unreachable: string[] = [];
  const lost: string[] = [];

  const outputs: { stderr: string }[] = [];
  onTestFailed(() => console.error([...script, outputs.at(-1)?.stderr].join("\n\n")));

  telegram.stub("getUpdates", () => (unreachable.includes("getUpdates") ? faults.reset() : undefined));
  telegram.stub("sendMessage", ({ chat_id, text, disable_notification }) => {
    if (unreachable.includes("sendMessage")) {
      lost.push(text);
      return faults.reset();
    }
    if (Number(chat_id) === ADMIN) {
      chat.push({ text, rings: !disable_notification });
      script.push(
        `    ${disable_notification ? "(silent)" : "(RINGS)"}\n${text.replace(/^(?=.)/gm, "    ")}`,
      );
    }
    return { message_id: 1, date: 1, chat: { id: chat_id, type: "private" }, text };
  });

  function launch({ release = "1.0.0", faults = "", flags = [], env }: Launch = {}) {
    const preloads = [
      "--import",
      "./test/subscribers/notify/shop/clock.js",
      "--import",
      "gramscope/register",
    ];
    const child = startNode([...flags, ...preloads, "test/subscribers/notify/shop/bot.js"], {
      env: {
        GRAMSCOPE: "notify,history",
        GRAMSCOPE_HISTORY_PATH: path,
        GRAMSCOPE_NOTIFY_CHAT: String(ADMIN),
        GRAMSCOPE_RELEASE: release,
        BOT_TOKEN: telegram.token,
        API_ROOT: telegram.apiRoot,
        FAULTS: faults,
        CLOCK: String(clock),
        PATIENCE: String(PATIENCE),
        TZ: "UTC",
        ...shared,
        ...env,
      },
    });
    outputs.push(child.output);
    let flushes = 0;
    const flush = (time?: number) => {
      child.process.stdin.write(`${[++flushes, time].join(" ")}\n`);
      return child.waitFor(new RegExp(`flushed ${flushes}\\.`));
    };
    running.add(flush);
    const exited = child.exited.finally(() => running.delete(flush));
    const kill = (signal: NodeJS.Signals = "SIGTERM") => {
      child.process.kill(signal);
      return exited;
    };
    const deliver = async (update: object) => {
      const [, port] = await child.waitFor(/started on (\d+)\./);
      await (
        await fetch(`http://127.0.0.1:${port}`, { method: "POST", body: JSON.stringify(update) })
      ).text();
    };
    /** As a deployment does, to a process that is idle. */
    const end = async () => {
      await flush();
      // A run ends at its last sign of life, which may be from before the clock was moved.
      await eventually(() => {
        const box = readBoxes(path).findLast(({ process }) => process.pid === child.process.pid);
        expect(box && lastSign(box)).toBeGreaterThanOrEqual(clock);
      });
      return kill();
    };
    return { ...child, exited, flush, kill, end, deliver };
  }

  const notices = () => chat.flatMap(({ text }) => text.split("\n\n"));
  const numbered = (update: object) => ({ ...update, update_id: ++lastUpdate });
  const command = (text: string, id = 7) =>
    numbered(updates.text(text, { from: { id }, entities: [entityOf(text)] }));

  return {
    telegram,
    path,
    chat,
    launch,
    command,
    numbered,
    async start(options?: Launch) {
      const bot = launch(options);
      await bot.waitFor(/started/);
      return bot;
    },
    send: (text: string, user?: number) => telegram.pushUpdate(command(text, user)),
    /** For an update that will not be handled. */
    drop: (text: string, user?: number) => telegram.pushUpdate(command(text, user), { wait: false }),
    /** Moves every clock to a time such as `Mon 09:00`, and waits for what is due by then. */
    async at(when: string, what?: string) {
      const [day = "", hours, minutes] = when.split(/[ :]/);
      clock = MONDAY + ((DAYS.indexOf(day) * 24 + Number(hours)) * 60 + Number(minutes)) * 60_000;
      script.push(what ? `${when}  ${what}` : when);
      for (const flush of running) await flush(clock);
    },
    /** Moves the clock of the next process to start. */
    pass(seconds: number) {
      clock += seconds * 1000;
    },
    /** Calls of these methods, and of no others, fail from now on. */
    cutOff(...methods: string[]) {
      unreachable = methods;
    },
    misses: (pattern: RegExp) => eventually(() => expect(lost.join()).toMatch(pattern)),
    hears: (pattern: RegExp) =>
      eventually(() => {
        if (!chat.some(({ text }) => pattern.test(text)))
          throw new Error(`No ${pattern}:\n${script.join("\n")}`);
      }),
    /** What `gramscope resolve` and `gramscope mute` do, at the shop's time. */
    async judge(group: string, state: "resolved" | "muted") {
      const folder = openFolder(path, "edit");
      const stamp = {
        id: `${clock.toString(36).padStart(9, "0")}000person`,
        time: clock,
        instance: "person",
      };
      const verdict = { kind: "verdict", ...stamp, bot: telegram.botId, group, state } as const;
      await folder.append({ entries: [verdict], rollups: [] }).finally(() => folder.close());
    },
    groupOf: (pattern: RegExp) =>
      /Error (\w{8})/.exec(notices().find((notice) => pattern.test(notice)) ?? "")?.[1] as string,
    /** The first line of each notice, and whether its message rang. */
    headlines: () =>
      chat.flatMap(({ text, rings }) =>
        text.split("\n\n").map((notice) => `${rings ? "rings" : "silent"} ${steady(notice).split("\n")[0]}`),
      ),
    transcript: () => `${steady(script.join("\n\n"))}\n`,
  };
}

function entityOf(text: string) {
  return { type: "bot_command", offset: 0, length: text.split(" ")[0]?.length ?? 0 };
}

/** Takes out what depends on the machine, and on the lines of the shop's code. */
function steady(text: string) {
  return text
    .replace(/\b\d+( of its \d+)? MB/g, "… MB")
    .replace(/\b\d+ s\b/g, "… s")
    .replace(/test\/subscribers\/notify\/shop\//g, "")
    .replace(/updates\/\w{18}/g, "updates/…")
    .replace(/order \d+/g, "order …")
    .replace(/bot\.js:\d+/g, "bot.js:…");
}
