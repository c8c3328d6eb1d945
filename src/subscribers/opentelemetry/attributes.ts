/** Every attribute name. The conventions' names are copied, as their package advises for unstable ones. */
export const ATTR = {
  errorType: "error.type",
  exceptionMessage: "exception.message",
  exceptionStacktrace: "exception.stacktrace",
  exceptionType: "exception.type",
  httpStatus: "http.response.status_code",
  messagingBatchCount: "messaging.batch.message_count",
  messagingConversationId: "messaging.message.conversation_id",
  messagingMessageId: "messaging.message.id",
  messagingOperationName: "messaging.operation.name",
  messagingOperationType: "messaging.operation.type",
  messagingSystem: "messaging.system.name",
  /** The earlier name, which back ends still read. */
  messagingSystemLegacy: "messaging.system",
  rpcMethod: "rpc.method",
  rpcStatusCode: "rpc.status_code",
  rpcSystem: "rpc.system.name",
  userId: "user.id",

  bot: "telegram.bot.name",
  botFramework: "telegram.bot.framework",
  botRelease: "telegram.bot.release",
  botUsername: "telegram.bot.username",
  chatId: "telegram.chat.id",
  chatType: "telegram.chat.type",
  failureReason: "telegram.error.reason",
  handler: "telegram.handler.name",
  handlerPassed: "telegram.handler.passed",
  handlerSelfDuration: "telegram.handler.self_duration",
  middleware: "telegram.middleware.name",
  middlewareHalted: "telegram.middleware.halted",
  middlewareSelfDuration: "telegram.middleware.self_duration",
  operation: "telegram.operation.name",
  operationKind: "telegram.operation.kind",
  requestLate: "telegram.request.late",
  requestMigrateToChatId: "telegram.request.migrate_to_chat_id",
  requestRetryAfter: "telegram.request.retry_after",
  requestWebhookReply: "telegram.request.webhook_reply",
  updateDuplicate: "telegram.update.duplicate",
  updateFirstReply: "telegram.update.first_reply",
  updateHaltedBy: "telegram.update.halted_by",
  updateIncomplete: "telegram.update.incomplete",
  updateLag: "telegram.update.lag",
  updateOutcome: "telegram.update.outcome",
  updateType: "telegram.update.type",
  updateWaited: "telegram.update.waited",
  updatesMethod: "telegram.updates.method",
} as const;

/** Where HTTP instrumentation puts a request's path, under the current conventions and the earlier ones. */
export const URL_ATTRIBUTES = [
  "url.full",
  "url.path",
  "url.query",
  "http.route",
  "http.target",
  "http.url",
] as const;

/** The value of the messaging and RPC system attributes. */
export const SYSTEM = "telegram";
