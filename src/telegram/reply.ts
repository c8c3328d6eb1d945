/** The envelope that the Bot API answers with. */
export interface ApiReply {
  ok: boolean;
  result?: unknown;
  error_code?: number | undefined;
  description?: string | undefined;
  parameters?: { retry_after?: number | undefined; migrate_to_chat_id?: number | undefined } | undefined;
}
