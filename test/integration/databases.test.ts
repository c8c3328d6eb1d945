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
async function operationsOf(work) {
  const { handle, ended } = heardBot();
  await handle(work);
  expect(inspect(ended)).not.toMatch(/private/i);
  for (const event of ended) expect(event).toMatchObject({ kind: "db", updateId: 1 });
  return ended.map(({ system, name, ok, code, errorType }) =>
    [system, name, ok ? "ok" : (code ?? errorType)].filter(Boolean).join(" "),
  );
}

/** Three updates call side by side, and each must get its own two operations. */
async function expectOwnCalls(call) {
  const { handle, ended } = heardBot();
  await Promise.all([1, 2, 3].map(() => handle(async () => [await call(), await call()])));
  expect(ended.map(({ updateId }) => updateId).sort()).toEqual([1, 1, 2, 2, 3, 3]);
}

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
    }),
  ).toEqual([
    "redis SET ok",
    "redis GET ok",
    "redis INCR ReplyError",
    "redis DEL ok",
    "redis INCR ok",
    ...["MULTI", "INCR", "INCR", "EXEC"].map((command) => `redis ${command} ok`),
  ]);
  await expectOwnCalls(() => redis.get("n"));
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
    }),
  ).toEqual(["mysql SELECT ok", "mysql SELECT ok", "mysql OTHER ER_PARSE_ERROR"]);
  await expectOwnCalls(() => pool.query("SELECT 1"));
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

test.each([
  [true, 0],
  [false, 1],
])(
  "with outgoingCalls %s, an ioredis error that nobody handles exits with %i, as the guide says",
  async (on, code) => {
    const child = startModule(`
    import { createPublisher, subscribe } from "gramscope";
    import { Redis } from "ioredis";
    const redis = new Redis("${await startRedis()}");
    await redis.ping();
    subscribe({ "operation.exception": (event) => console.log(event.name, "failed") });
    await createPublisher({ token: "${TOKEN}", outgoingCalls: ${on} }).update({ update_id: 1 }, async () => {
      redis.call("nonsense");
      await redis.quit();
    });`);
    expect(await child.exited).toMatchObject({ code, stdout: on ? "NONSENSE failed\n" : "" });
  },
);
