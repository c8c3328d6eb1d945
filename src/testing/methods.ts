import { schema } from "../telegram/schema.generated.js";
import type { MethodSchema } from "../telegram/schema.js";

const BY_NAME = new Map(schema.methods.map((method) => [method.name.toLowerCase(), method]));

/** A method that we do not know may be newer than we are, so it needs nothing and succeeds. */
export function schemaOf(name: string): MethodSchema {
  const answer = /^send/i.test(name) ? { message: {} } : { result: true };
  return BY_NAME.get(name.toLowerCase()) ?? { name, required: [], optional: [], ...answer };
}

export const takes = ({ required, optional }: MethodSchema, parameter: string): boolean =>
  required.includes(parameter) || optional.includes(parameter);
