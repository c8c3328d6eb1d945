import type * as Server from "@modelcontextprotocol/server";
import type * as Stdio from "@modelcontextprotocol/server/stdio";
import loadMcp from "#peers/mcp-server";
import { errorMessageOf } from "../../redaction/thrown.js";
import { openHistory } from "../../subscribers/history/reader/reader.js";
import { loadPeer } from "../../util/host/peer.js";
import { VERSION } from "../../util/version.js";
import { answerWithin, UNTRUSTED_NOTICE } from "./mcp-answers.js";
import { type Input, TOOLS } from "./mcp-tools.js";

const INSTRUCTIONS =
  "These tools read the history that gramscope keeps of a Telegram bot, whether or not the bot runs. Begin with " +
  `"status". Times in answers are epoch ms, and durations are ms. ${UNTRUSTED_NOTICE}`;

/** Serves the reading commands on standard input and output, until the input ends. */
export function serveMcp(path: string): void {
  const { McpServer, fromJsonSchema, serveStdio } = loadPeer<typeof Server & typeof Stdio>(
    '"gramscope mcp"',
    ["@modelcontextprotocol/server", loadMcp],
  );
  serveStdio(() => {
    const server = new McpServer({ name: "gramscope", version: VERSION }, { instructions: INSTRUCTIONS });
    for (const [name, { description, properties, required, ask }] of Object.entries(TOOLS)) {
      const inputSchema = fromJsonSchema<Input>({
        type: "object",
        properties,
        required,
        additionalProperties: false,
      });
      const annotations = { readOnlyHint: true, openWorldHint: false };
      server.registerTool(name, { description, inputSchema, annotations }, async (input) => {
        try {
          // For each call, since the agent may start before the bot has made its folder.
          const history = await openHistory({ path });
          const text = await answerWithin((limit) => ask(history, { ...input, limit }), input.limit).finally(
            () => history.close(),
          );
          return { content: [{ type: "text", text }] };
        } catch (error) {
          return { content: [{ type: "text", text: errorMessageOf(error) }], isError: true };
        }
      });
    }
    return server;
  });
}
