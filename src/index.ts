import "./checks/index.js";

export { instrument } from "./adapters/instrument.js";
export * from "./core/public.js";
export { redactError } from "./redaction/redact-error.js";
export { redact } from "./redaction/secrets.js";
export type { RequestReason } from "./telegram/reasons.js";
export type { ApiReply } from "./telegram/reply.js";
export type { UpdateType } from "./telegram/updates.js";
