import { readFileSync } from "node:fs";
import { join } from "node:path";
import { inspect } from "node:util";
import { span } from "gramscope";
import { Redis } from "ioredis";
import mysql from "mysql2/promise";
import pg from "pg";
import postgres from "postgres";
import { createClient } from "redis";
import { expect, onTestFinished, test } from "vitest";
import { TOKEN } from "../core/support.js";
import { heardBot } from "../operations/support.js";
import { root, startModule } from "../support/child.js";
import { startMariaDb, startPostgres, startRedis } from "./support/databases.js";

/** Runs `work` in a handler, and gives its operations. None may hold a value, a key or a statement. */
async function operationsOf(work, options = {}) {
  const { handle, ended } = heardBot(options);
  await handle(work);
  expect(inspect(ended)).not.toMatch(/private/i);
  for (const event of ended) expect(event).toMatchObject({ kind: "db", updateId: 1 });
  return ended.map(({ system, name, ok, code, errorType }) =>
    [system, name, ok ? "ok" : (code ?? errorType)].filter(Boolean).join(" "),
  );
}

/** Three updates call side by side, and each must get its own two operations. */
async function expectOwnCalls(call, options = {}) {
  const { handle, ended } = heardBot(options);
  await Promise.all([1, 2, 3].map(() => handle(async () => [await call(), await call()])));
  expect(ended.map(({ updateId }) => updateId).sort()).toEqual([1, 1, 2, 2, 3, 3]);
}

const ALL = { outgoingCalls: "all" };
const caught = (promise) => expect(promise).rejects.toThrow();

test("ioredis", async () => {
  const redis = new Redis(await startRedis());
  onTestFinished(() => redis.disconnect());
  await redis.ping();
  expect(
    await operationsOf(async () => {
      await redis.set("private key", "private value");
      expect(await redis.get("private key")).toBe("private value");
      await caught(redis.call("incr", "private key"));
      await redis.pipeline().del("private key").incr("n").exec();
      await redis.multi().incr("n").incr("n").exec();
    }, ALL),
  ).toEqual([
    "redis SET ok",
    "redis GET ok",
    "redis INCR ReplyError",
    "redis DEL ok",
    "redis INCR ok",
    ...["MULTI", "INCR", "INCR", "EXEC"].map((command) => `redis ${command} ok`),
  ]);
  await expectOwnCalls(() => redis.get("n"), ALL);
});

test("node-redis", async () => {
  const redis = await createClient({ url: await startRedis() }).connect();
  onTestFinished(() => redis.destroy());
  expect(
    await operationsOf(async () => {
      await redis.set("private key", "private value");
      expect(await redis.get("private key")).toBe("private value");
      await caught(redis.incr("private key"));
      await redis.multi().del("private key").incr("n").execAsPipeline();
      await redis.multi().incr("n").incr("n").exec();
    }),
  ).toEqual([
    "redis SET ok",
    "redis GET ok",
    "redis INCR SimpleError",
    "redis DEL ok",
    "redis INCR ok",
    "redis MULTI ok",
  ]);
  await expectOwnCalls(() => redis.get("n"));
});

test("mysql2", async () => {
  const pool = mysql.createPool({ uri: await startMariaDb(), connectionLimit: 1 });
  onTestFinished(() => pool.end());
  expect(
    await operationsOf(async () => {
      expect((await pool.query("SELECT ? AS word", ["private"]))[0]).toEqual([{ word: "private" }]);
      await pool.execute("select ?", ["private"]);
      await caught(pool.query("private nonsense"));
    }, ALL),
  ).toEqual(["mysql SELECT ok", "mysql SELECT ok", "mysql OTHER ER_PARSE_ERROR"]);
  await expectOwnCalls(() => pool.query("SELECT 1"), ALL);
});

test("Postgres.js, and pg with the lines of the guide", async () => {
  const url = await startPostgres();
  const sql = postgres(url, { max: 1 });
  onTestFinished(() => sql.end());
  await sql`CREATE TABLE words (word text PRIMARY KEY)`;
  expect(
    await operationsOf(async () => {
      await sql`INSERT INTO words VALUES (${"private"})`;
      await caught(sql`INSERT INTO words VALUES (${"private"})`);
      expect(await sql`SELECT word FROM words`).toEqual([{ word: "private" }]);
    }),
  ).toEqual(["postgres INSERT ok", "postgres INSERT 23505", "postgres SELECT ok"]);
  await expectOwnCalls(async () => await sql`SELECT 1`);

  const pool = new pg.Pool({ connectionString: url, max: 1 });
  onTestFinished(() => pool.end());
  const guide = readFileSync(join(root, "docs/operations.md"), "utf8");
  const [, recipe] = /^(?:export )?(function query[\s\S]*?^})/m.exec(guide);
  const query = new Function("span", "pool", `return ${recipe}`)(span, pool);
  expect(
    await operationsOf(async () => {
      const { rows } = await query("findWord", "SELECT * FROM words WHERE word = $1", ["private"]);
      expect(rows).toEqual([{ word: "private" }]);
      await caught(query("addWord", "INSERT INTO words VALUES ($1)", ["private"]));
    }),
  ).toEqual(["findWord ok", "addWord 23505"]);
  await expectOwnCalls(() => query("one", "SELECT 1"));
});

/** For each client: its server, the lines that connect, and calls whose errors nobody handles. */
const CARELESS = {
  ioredis: [
    startRedis,
    'const { Redis } = await import("ioredis"); const db = new Redis(url); await db.ping();',
    'db.call("nonsense"); await db.quit();',
  ],
  "node-redis": [
    startRedis,
    'const { createClient } = await import("redis"); const db = await createClient({ url }).connect();',
    'db.sendCommand(["nonsense"]); await db.close();',
  ],
  mysql2: [
    startMariaDb,
    'const db = (await import("mysql2")).createConnection(url);',
    'db.query("nonsense"); await new Promise((resolve) => db.end(resolve));',
  ],
  "Postgres.js": [
    startPostgres,
    'const db = (await import("postgres")).default(url, { max: 1 }); await db`SELECT 1`;',
    "db`nonsense`.execute(); await db`SELECT 1`; await db.end();",
  ],
};

test.each([
  ["ioredis", 0],
  ["node-redis", 1],
  ["mysql2", 0],
  ["Postgres.js", 1],
])(
  'an unhandled error of %s ends the process as it does bare, and with "all" the code is %i',
  async (client, withAll) => {
    const [start, connect, careless] = CARELESS[client];
    const url = await start();
    const run = (outgoingCalls) =>
      startModule(`
      import { createPublisher, subscribe } from "gramscope";
      const url = "${url}";
      ${connect}
      subscribe({ "operation.exception"() {} });
      const publisher = createPublisher(${JSON.stringify({ token: TOKEN, outgoingCalls })});
      await publisher.update({ update_id: 1 }, async () => { ${careless} });`).exited;
    const ended = { code: 1, stderr: expect.stringContaining("nonsense") };
    expect(await run(false)).toMatchObject(ended);
    expect(await run(undefined)).toMatchObject(ended);
    expect(await run("all")).toMatchObject({ code: withAll });
  },
);
