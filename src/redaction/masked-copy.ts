import { limits } from "../util/limits.js";
import { isObject, read } from "../util/values.js";
import { redactError } from "./redact-error.js";
import { MASK, redact } from "./secrets.js";
import { isError } from "./thrown.js";

export interface CopyRules {
  /** Objects within objects that are copied. */
  readonly depth: number;
  /** Throws where a part cannot be copied, rather than leave a marker such as `[Circular]`. */
  readonly whole?: boolean;
  /** Sees each value first, and gives what is copied in its place. */
  readonly replace?: (key: string, value: unknown) => unknown;
  /** Masks a string. The default is `redact`. */
  readonly maskText?: (text: string) => string;
}

// These are masked by name, because nobody may have told us of their values.
const SECRET_HEADER = /telegram.bot.api.secret.token/i;
/** Such as `provider_token` and `secret_token`. */
const SECRET_FIELD = /(?:^|_)(?:token|secret)$/;

/** A copy of `root` as plain data, with secrets masked in every key and string. */
export function maskedCopy(root: unknown, { depth, whole, replace, maskText = redact }: CopyRules): unknown {
  const ancestors: object[] = [];
  const afford = budget();

  function copy(key: string, given: unknown): unknown {
    const value = replace ? replace(key, given) : given;
    if (typeof value === "function") return undefined;
    if (["string", "bigint", "symbol"].includes(typeof value)) return maskText(String(value));
    if (!isObject(value) || value instanceof Date) return value;
    if (ancestors.includes(value)) return gap("[Circular]");
    if (ancestors.length >= depth) return gap("[Too deep]");
    if (ArrayBuffer.isView(value)) return `[${value.byteLength} bytes]`;

    ancestors.push(value);
    try {
      return afford(value) ? copyObject(key, value) : gap("[Too large]");
    } catch {
      return gap("[Unreadable]");
    } finally {
      ancestors.pop();
    }
  }

  function copyObject(key: string, value: Record<PropertyKey, unknown>): unknown {
    if (isError(value)) {
      const { name, message, stack } = redactError(value);
      return { name, message, stack };
    }
    if (typeof value.toJSON === "function") return copy(key, value.toJSON());
    if (Array.isArray(value)) return value.map((item) => copy("", item));
    return Object.fromEntries(
      Object.keys(value).map((name) => {
        const field = copy(name, whole ? value[name] : read(value, name));
        return [redact(name), isSecret(name, field) ? masked(field) : field];
      }),
    );
  }

  function gap(marker: string): string {
    if (whole) throw new RangeError(marker);
    return marker;
  }

  return copy("", root);
}

/**
 * Charges an object and its fields, and says whether there was room. An object is copied once for each path
 * to it, and paths can double at every level. So repeats have a small budget of their own, and cannot crowd
 * out the rest.
 */
function budget(): (value: object) => boolean {
  const seen = new Set<object>();
  let values = 0;
  let repeated = 0;
  return (value) => {
    const isRepeat = seen.has(value);
    if (values >= limits.copiedValues || (isRepeat && repeated >= limits.recopiedValues)) return false;
    const size = 1 + (Array.isArray(value) ? value : Object.keys(value)).length;
    seen.add(value);
    values += size;
    if (isRepeat) repeated += size;
    return true;
  };
}

function isSecret(name: string, copy: unknown): boolean {
  if (SECRET_HEADER.test(name)) return true;
  if (!SECRET_FIELD.test(name)) return false;
  const text = isTyped(copy) ? copy.value : copy;
  // What is left of a bot token is the bot's id, which is public.
  return typeof text === "string" && text !== "" && text.replace(/^\d+:/, "") !== MASK;
}

function masked(copy: unknown): unknown {
  return isTyped(copy) ? { type: "string", value: MASK } : MASK;
}

/** An attribute as Sentry wraps it. Sentry refuses one that has lost this shape. */
function isTyped(value: unknown): value is Record<string, unknown> {
  return isObject(value) && "type" in value;
}
