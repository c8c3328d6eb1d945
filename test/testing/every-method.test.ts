import { execFile } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { schema } from "../../src/telegram/schema.generated.js";
import { bareTelegram } from "./support.js";

const photo = { type: "photo", media: "file-1" };
const PARAMETERS = {
  chat_id: 7,
  user_id: 8,
  message_id: 3,
  message_ids: [3],
  text: "Tea",
  question: "Tea?",
  options: [{ text: "Yes" }],
  checklist: { title: "Do", tasks: [{ id: 1, text: "Brew" }] },
  rich_message: { blocks: [{ type: "photo", photo }] },
};

test("every method's answer has the type that @grammyjs/types gives it", async () => {
  const { telegram, call } = await bareTelegram();
  telegram.stub();
  const lines = ['import type { ApiMethods } from "@grammyjs/types";'];
  for (const { name, required, optional } of schema.methods) {
    // What a bot may do is set in BotFather, so the fake tells it only through the option `me`.
    if (name === "getMe") continue;
    const given = Object.entries(PARAMETERS).filter(([key]) => [...required, ...optional].includes(key));
    const media = /^send(?:MediaGroup|PaidMedia)$/.test(name) ? [photo] : photo;
    // A fresh message for each, so that an edit builds on no earlier answer.
    const body = { ...Object.fromEntries(given), media, message_id: lines.length };
    const { result } = await call(name, body);
    // By way of a constant, since a result may hold more than its type asks for.
    lines.push(
      `const ${name}_ = plain(${JSON.stringify(result)});`,
      `${name}_ satisfies ReturnType<ApiMethods<never>["${name}"]>;`,
    );
  }
  telegram.verify();
  lines.push(
    "type Plain<T> = { -readonly [K in keyof T]: Plain<T[K]> };",
    "declare function plain<const T>(value: T): Plain<T>;",
  );

  mkdirSync(".tmp", { recursive: true });
  const folder = mkdtempSync(".tmp/answers-");
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(`${folder}/answers.ts`, lines.join("\n"));
  const flags = "--ignoreConfig --noEmit --strict --skipLibCheck --module nodenext".split(" ");
  const tsc = ["node_modules/typescript/bin/tsc", ...flags, `${folder}/answers.ts`];
  const { stdout, code } = await promisify(execFile)(process.execPath, tsc).catch((error) => error);
  expect({ stdout, code }).toEqual({ stdout: "", code: undefined });
});
