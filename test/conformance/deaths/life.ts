import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { request } from "node:http";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath, pathToFileURL } from "node:url";
import { build } from "esbuild";
import { telegramError, updates } from "gramscope/testing";
import { afterAll, beforeAll } from "vitest";
import { tempFolder } from "../../history/processes.js";
import { gate } from "../../support/changes.js";
import { startNode } from "../../support/child.js";
import { startReceiver } from "../../support/receiver.js";
import { fakeTelegram } from "../../support/telegram.js";
import { frameworksManifest } from "../driver.js";
import { CAUSE, wayNamed } from "./ways.js";

export interface Plan {
  /** The driver's. */
  title: string;
  /** A key of `sources` in bot.js. */
  source: string;
  /** A key of a table in ways.js. */
  way: string;
  /** Keys of the table in subscribers.js. A bare bot has no list. */
  subscribers?: string[];
}

const TOKEN = "123456:a-token-for-a-bot-that-is-about-to-die";
const OWNER_CHAT = "4242";
const BACKLOG = 5;
/** How long a peer takes to answer once the backlog is there. No result waits on it: it gives harm its chance. */
const SLOWNESS = 200;
const PATIENCE = { timeout: 100_000 };

const here = (path: string) => fileURLToPath(new URL(path, import.meta.url));

/** Compiles the drivers for child processes, and gives each title's file. */
function compileDrivers() {
  const files = new Map<string, string>();
  let outdir: string;
  beforeAll(async () => {
    outdir = mkdtempSync(join(tmpdir(), "gramscope-drivers-"));
    for (const name of readdirSync(here("../drivers")).map((file) => file.slice(0, -3))) {
      const outfile = join(outdir, `${name}.mjs`);
      const entryPoints = [here(`../drivers/${name}.ts`)];
      await build({ entryPoints, outfile, bundle: true, platform: "node", format: "esm" });
      const { driver, drivers = [driver] } = await import(`../drivers/${name}.ts`);
      for (const { title } of drivers) files.set(title, pathToFileURL(outfile).href);
    }
  });
  afterAll(() => rmSync(outdir, { recursive: true }));
  return files;
}
const driverFiles = compileDrivers();

/** The same in each life, because a framework may print it. */
function command(name: string, id: number) {
  const { message } = updates.command(name);
  const person = { id: 7, first_name: "Ada" };
  const from = { ...person, is_bot: false };
  const chat = { ...person, type: "private" };
  return { update_id: id, message: { ...message, message_id: id, date: 2_000_000_000, from, chat } };
}

/** Resolves to whether the webhook took the update off Telegram's hands. */
function post(url: string, update: object) {
  const headers = { "content-type": "application/json" };
  return new Promise<boolean>((resolve) => {
    request(url, { method: "POST", headers, agent: false }, (response) => {
      response.on("error", () => {}).resume();
      resolve(response.statusCode === 200);
    })
      .on("error", () => resolve(false))
      .end(JSON.stringify(update));
  });
}

/**
 * Runs bot.js until it ends. A backlog arrives as it dies, and every peer is slow from then on. A bot that
 * survives is asked to leave once it has worked off the backlog.
 */
export async function live(plan: Plan) {
  const way = wayNamed(plan.way);
  const polls = plan.source === "polling" || plan.source === "runner";
  const backlog = Array.from({ length: way.backlog ?? BACKLOG }, (_, index) => command("waiting", index + 2));
  const backlogSent = gate();
  const slowly = () => backlogSent.opened.then(() => sleep(SLOWNESS));

  const peer = await startReceiver(async (response) => {
    await slowly();
    response.writeHead(response.req.url?.includes("notices") ? 201 : 200).end('{"id":"1","result":{}}');
  });
  const telegram = await fakeTelegram({ token: TOKEN });
  const toOwner = ({ chat_id }) => String(chat_id) === OWNER_CHAT;
  telegram.stub("sendMessage", (body) => {
    if (String(body.chat_id) === "400") return telegramError(400, `Bad Request: ${CAUSE}`);
    if (String(body.chat_id) === "403") return telegramError(403, "Forbidden: bot was blocked by the user");
    return toOwner(body) ? slowly() : undefined;
  });
  // A poll that ran out would be made again at a moment that no test controls.
  telegram.stub(
    "getUpdates",
    (body) => void (Number(body.timeout) > 0 && Object.assign(body, { timeout: 50 })),
  );

  let webhook: string;
  const deliveries: Promise<number | false>[] = [];
  const deliver = (update) => {
    if (polls) return void telegram.pushUpdate(update, { wait: false });
    deliveries.push(post(webhook, update).then((taken) => taken && update.update_id));
  };
  if (way.atStart) backlog.forEach(deliver);

  const argument = JSON.stringify({ ...plan, token: TOKEN, driver: driverFiles.get(plan.title) });
  const child = startNode([here("bot.js"), argument], {
    env: {
      BOT_API_ROOT: telegram.apiRoot,
      RECEIVER: peer.url,
      OWNER_CHAT,
      HISTORY: plan.subscribers?.includes("history") ? tempFolder() : undefined,
      FRAMEWORKS_DIR: dirname(frameworksManifest),
      // The warnings of a framework's dependencies quote the process's id.
      NODE_OPTIONS: "--no-deprecation",
    },
  });
  const cue = (word: string) => child.process.stdin.write(word);
  child.process.stdin.on("error", () => {});
  const whileAlive = (event: Promise<unknown>) => Promise.race([event, child.exited]);

  if (!way.atStart) {
    if (polls) await whileAlive(telegram.waitForCall("getUpdates", ({ timeout }) => timeout > 0, PATIENCE));
    else [, webhook] = await child.waitFor(/^webhook (.+)\n/m);
    if (way.inTimer) cue("strike");
    if (way.inHandler) deliver(command("fatal", 1));
    if (way.signal) child.process.kill(way.signal);
    if (way.lingers || !way.signal) await child.waitFor(/^last words$/m);
    backlog.forEach(deliver);
  }
  backlogSent.open();

  const replies = () => telegram.callsTo("sendMessage").filter(({ text }) => text === "done");
  async function outlive() {
    await telegram.waitForCall("sendMessage", () => replies().length === backlog.length, PATIENCE);
    if (polls)
      await telegram.waitForCall("getUpdates", ({ offset }) => offset > backlog.length + 1, PATIENCE);
    await Promise.all(deliveries);
    if (way.signal) return;
    if (plan.subscribers && way.told === "error.unhandled") await child.waitFor(/^told /m);
    cue("leave");
  }
  await whileAlive(outlive());
  const { code, signal, stdout, stderr } = await child.exited;

  // The answer comes after Telegram has read all that the process wrote before it ended.
  await fetch(`${telegram.apiRoot}/bot${TOKEN}/getMyName`).then((response) => response.text());
  const calls: Record<string, number> = {};
  for (const { method, body } of telegram.calls) {
    // How many polls a backlog takes is a matter of timing.
    if (method === "getUpdates" || method === "getMyName" || toOwner(body)) continue;
    const call = `${method} ${body.text ?? ""}`.trim();
    calls[call] = (calls[call] ?? 0) + 1;
  }
  return {
    /** What must not depend on gramscope. */
    conduct: {
      end: signal ?? code,
      stderr: stderr.replaceAll(telegram.apiRoot, "API_ROOT").replace(/(?<=Time: )\S+/g, "TIME"),
      begun: stdout.match(/^began$/gm)?.length ?? 0,
      confirmedOffset: Math.max(
        0,
        ...telegram.callsTo("getUpdates").map(({ offset }) => Number(offset) || 0),
      ),
      acknowledged: (await Promise.all(deliveries)).filter(Boolean),
      calls,
    },
    /** The events that told of an uncaught error. */
    events: stdout.match(/(?<=^told ).*/gm) ?? [],
    chat: telegram
      .callsTo("sendMessage")
      .filter(toOwner)
      .map(({ text }) => String(text)),
    /** The requests that the peer got about the error. */
    reports: peer.requests.filter(({ body }) => body.includes(CAUSE)),
    stdout,
  };
}
