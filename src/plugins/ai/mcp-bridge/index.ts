// The Model Context Protocol's transport of 2024-11-05, HTTP with SSE, in front of a server that speaks on stdio.
import { createHash, randomUUID } from 'node:crypto';
import {
  type Context,
  definePlugin,
  encodePath,
  type Fault,
  isObject,
  messageOf,
  parseJson,
  type Reply,
  reply,
} from '../../../sdk/index.ts';
import { sse } from '../framing/sse.ts';
import { JSON_TYPE } from '../protocols/protocol.ts';
import { Leases } from './leases.ts';
import { deliver, openMailbox } from './mailbox.ts';
import { attributesSchema, commandLine, findServer, NOT_LISTED, schema } from './schema.ts';
import { LONGEST_MESSAGE, Session } from './session.ts';

const HEARTBEAT_MS = 15_000;
const STREAM_HEADERS = { 'Content-Type': sse.contentType, 'Cache-Control': 'no-cache' };

const rpcError = (status: number, message: string, code = -32000): Reply =>
  reply(status, { jsonrpc: '2.0', id: null, error: { code, message } }, JSON_TYPE);

const NO_SESSION = rpcError(404, 'there is no such session on this replica');
const MALFORMED = rpcError(400, 'the body must be a JSON-RPC message', -32700);
const TOO_LONG = rpcError(413, `the message is longer than ${LONGEST_MESSAGE} bytes`);
const BEHIND = rpcError(503, 'the MCP server is not reading its messages');
const FULL = rpcError(503, 'the MCP server has too many sessions');
const CLIENT_FULL = rpcError(429, 'the client has too many sessions');
const NOT_STARTED = rpcError(500, 'the MCP server could not be started');
const NOT_FOR_TENANTS = rpcError(503, "the command's namespaces in plugin_attr.mcp-bridge must list this route's");

const digest = (...values: unknown[]): string =>
  createHash('sha256').update(JSON.stringify(values)).digest('base64url');

export const mcpBridge = definePlugin({
  name: 'mcp-bridge',
  version: 0.1,
  priority: 510,
  description: 'Serves an MCP server that speaks on stdio over HTTP, with a process for each session.',
  schema,
  attributesSchema,
  secretFields: ['commands.*.env'],
  *check(config, tools): Generator<Fault> {
    const listed = tools.attributes()?.commands;
    if (listed && !findServer(config, listed)) yield { field: 'command', cause: NOT_LISTED };
  },
  create(config, { attributes, owner, shared, log }) {
    const server = findServer(config, attributes.commands);
    const { namespace } = owner.origin;
    if (server === undefined) throw new Error(`command ${NOT_LISTED}`);
    if (server.namespaces?.includes(namespace) === false)
      throw new Error(`command is not for the namespace "${namespace}" in plugin_attr.mcp-bridge.commands`);
    const command = digest(commandLine(server));
    const state = shared.dictionary('mcp-bridge');
    const running = new Set<Promise<void>>();
    /** A session's id is of no use to another consumer, nor through another namespace's route. */
    const holderOf = (ctx: Context): string =>
      digest(command, namespace, config.base_uri, ctx.identity?.consumer.username);

    const run = async (ctx: Context, leases: Leases): Promise<Reply> => {
      const id = randomUUID();
      const key = `session/${id}`;
      const endpoint = `${encodePath(config.base_uri)}/message?sessionId=${id}`;
      const session = new Session(server, endpoint, log.child({ route: ctx.route?.id }));
      const closeMailbox = openMailbox(id, (line) => session.send(line));
      const heartbeat = setInterval(() => {
        leases.renew();
        session.sendHeartbeat();
      }, HEARTBEAT_MS).unref();
      leases.take(key);
      // Its places stay taken until the process is gone, so that clients who come and go cannot pile processes up.
      const exited = session.exited.then(() => {
        clearInterval(heartbeat);
        leases.release();
        running.delete(exited);
      });
      running.add(exited);
      ctx.defer(() => {
        leases.release([key]);
        closeMailbox();
        session.stop();
      });
      await session.started;
      return reply(200, session.events, STREAM_HEADERS);
    };

    const open = async (ctx: Context): Promise<Reply> => {
      const leases = new Leases(state, holderOf(ctx));
      const client = digest(command, namespace, ctx.identity?.consumer.username ?? [ctx.request.clientAddress]);
      if (!leases.takePlace(`client/${client}`, server.max_sessions_per_client)) return CLIENT_FULL;
      let refusal = FULL;
      try {
        if (leases.takePlace(`command/${command}`, server.max_sessions)) return await run(ctx, leases);
      } catch (error) {
        log.error({ route: ctx.route?.id, cause: messageOf(error) }, 'an MCP server could not be started');
        refusal = NOT_STARTED;
      }
      leases.release();
      return refusal;
    };

    const post = async (ctx: Context): Promise<Reply> => {
      const id = ctx.request.arg('sessionId') ?? '';
      const isOpen = (): boolean => state.get(`session/${id}`) === holderOf(ctx);
      if (!isOpen()) return NO_SESSION;
      const text = (await ctx.request.tryReadBody(LONGEST_MESSAGE))?.toString();
      if (text === undefined) return TOO_LONG;
      const message = parseJson(text);
      if (!isObject(message) && !Array.isArray(message)) return MALFORMED;
      // In valid JSON a line break is only ever white space.
      const isTaken = isOpen() ? await deliver(id, text.replace(/[\r\n]/g, ' ')) : undefined;
      if (isTaken === undefined) return NO_SESSION;
      return isTaken ? reply(202) : BEHIND;
    };

    return {
      access(ctx): Reply | Promise<Reply> {
        const { method, path } = ctx.request;
        if (ctx.route?.value.tenant && !server.namespaces) return NOT_FOR_TENANTS;
        if (method === 'GET' && path === `${config.base_uri}/sse`) return open(ctx);
        return method === 'POST' && path === `${config.base_uri}/message` ? post(ctx) : reply(404);
      },
      dispose: async () => void (await Promise.all(running)),
    };
  },
});
