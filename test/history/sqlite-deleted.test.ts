import { renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { findDriver } from "../../src/history/stores/sqlite/driver.js";
import { LocalStore } from "../../src/history/stores/sqlite/local.js";
import { anUpdate } from "./entries.js";
import { DRIVERS, newFolder } from "./sqlite-support.js";

const DELETIONS = {
  "its folder is deleted": (path) => rmSync(path, { recursive: true }),
  "its folder is moved away": (path) => renameSync(path, `${path}-old`),
  "its file is deleted": (path) => rmSync(join(path, "history.db")),
};

describe.each(DRIVERS)("on %s", (driver) => {
  /** A store on this thread. `beforeCall` gets the number of each call into SQLite, from 1. */
  function storeIn(path, mode, beforeCall = (_call) => {}) {
    const errors = [];
    let calls = 0;
    const pass = (call) => {
      beforeCall(++calls);
      return call();
    };
    const settings = { path, mode, maxSize: 50_000_000, maxAge: 86_400_000 };
    const store = new LocalStore(
      { ...settings, driver: { ...findDriver(driver), gate: { pass } } },
      (error) => errors.push(error.message),
    );
    onTestFinished(() => store.close());
    return {
      store,
      errors,
      calls: () => calls,
      add: (updateId) => store.append({ entries: [anUpdate({ updateId })], rollups: [] }),
    };
  }

  /** The numbers of all calls that make a history and write its first batch. */
  async function firstCalls() {
    const { add, calls } = storeIn(newFolder(), "record");
    await add(1);
    expect(calls()).toBeGreaterThan(20);
    return Array.from({ length: calls() }, (_, index) => index + 1);
  }

  test.each(Object.keys(DELETIONS))(
    "a history begins again with no error, at whichever call %s",
    async (how) => {
      for (const moment of await firstCalls()) {
        const path = newFolder();
        const { store, add, errors } = storeIn(
          path,
          "record",
          (call) => call === moment && DELETIONS[how](path),
        );
        await add(1);
        await add(2);
        const { updates } = await storeIn(path, "read").store.query("updates", { limit: 1 });
        expect({ moment, errors, updates }).toMatchObject({ moment, errors: [], updates: [{ updateId: 2 }] });
        await store.close();
      }
    },
  );

  test("a file in the deleted folder's way is named as the cause, at whichever call it comes", async () => {
    for (const moment of await firstCalls()) {
      const path = newFolder();
      const { add, errors } = storeIn(path, "record", (call) => {
        if (call !== moment) return;
        rmSync(dirname(path), { recursive: true });
        writeFileSync(dirname(path), "");
      });
      await add(1).catch(() => {});
      await expect(add(2)).rejects.toThrow("ENOTDIR");
      expect(errors[0]).toContain("ENOTDIR");
    }
  });

  test("a folder that is deleted at every call ends in an error, not in a loop", async () => {
    const path = newFolder();
    const { add } = storeIn(path, "record", () => rmSync(path, { recursive: true, force: true }));
    await expect(add(1)).rejects.toThrow("cannot be used");
  });
});
