// What only plugins from the plugin directory may do.
import { readFileSync, statSync } from 'node:fs';
import { isIP } from 'node:net';
import { brotliDecompressSync, unzipSync } from 'node:zlib';
import {
  callService,
  describeFault,
  type PluginScope,
  registerVariable,
  type UpstreamHandle,
  upstreamSchema,
  validate,
} from '../../../sdk/index.ts';
import { streamControls } from '../../../sdk/internal.ts';
import { type AsyncHostFunction, type HostFunction, LuaCall } from '../call.ts';
import type { Program } from '../program.ts';
import { asBuffer, asNumber, asTable, asText, fromLua, type LuaValue, toLua } from '../vm/values.ts';
import { headerList, headerTable } from './headers.ts';

const LONGEST_FILE = 32 * 1024 * 1024;
const MOST_PEEKED_BYTES = 16 * 1024;
const MOST_UPSTREAMS = 1024;
const MOST_DECOMPRESSED_BYTES = 8 * 1024 * 1024;

const upstreams = new WeakMap<PluginScope, Map<string, UpstreamHandle>>();

const versions = new WeakMap<object, number>();
let lastVersion = 0;

const fileOf = ({ program }: LuaCall): Program => program.source.parent ?? program;
const scopeOf = (call: LuaCall): PluginScope => call.program.source.services.scope ?? call.refuse();

function readBytes(path: string): string {
  const stats = statSync(path);
  if (!stats.isFile() || stats.size > LONGEST_FILE)
    throw new Error(`${path}: not a file of up to ${LONGEST_FILE} bytes`);
  return readFileSync(path, 'latin1');
}

function addressOf(given: LuaValue): string {
  const address = asText(given).replace(/^\[(.*)\]$/, '$1');
  if (!isIP(address)) throw new Error('an IP address is needed');
  return address;
}

function upstreamFor(scope: PluginScope, given: LuaValue): UpstreamHandle {
  if (typeof given !== 'object') return scope.upstream(asText(given));
  const known = upstreams.get(scope) ?? new Map<string, UpstreamHandle>();
  upstreams.set(scope, known);
  const key = JSON.stringify(given);
  let handle = known.get(key);
  if (handle === undefined) {
    if (known.size >= MOST_UPSTREAMS) throw new Error(`one configuration may set ${MOST_UPSTREAMS} upstreams`);
    const checked = validate(upstreamSchema, fromLua(given));
    if (!checked.ok) throw new Error(checked.faults.map(describeFault).join('; '));
    handle = scope.upstream(checked.value);
    known.set(key, handle);
  }
  return handle;
}

export const OPERATOR_FUNCTIONS: Record<string, HostFunction> = {
  'io.open': (_, path) => readBytes(asText(path)),
  'os.getenv': (_, name) => toLua(process.env[asText(name)]),
  sibling: (call, name) => fileOf(call).source.findModule?.(asText(name)),
  working_directory: () => toLua(process.cwd()),
  service: ({ ctx: { service } }) => toLua(service && { value: { ...service.value, id: service.id } }),
  plugin_attr: (call) => toLua(fileOf(call).source.services.attributes),
  plugin_metadata: (call) => toLua(fileOf(call).source.services.metadata?.()),
  register_variable(call, given): LuaValue {
    const program = fileOf(call);
    const name = asText(given);
    program.registrations.get(name)?.();
    const undo = registerVariable(name, (ctx) => {
      const [value] = program.runNow(new LuaCall(program, 'route', ctx), 'variable', given);
      return fromLua(value) ?? undefined;
    });
    program.registrations.set(name, undo);
    return undefined;
  },
  check_upstream(_, given): LuaValue {
    const checked = validate(upstreamSchema, fromLua(given));
    return checked.ok ? undefined : toLua(checked.faults.map(describeFault).join('; '));
  },
  set_upstream(call, given): LuaValue {
    (call.session ? streamControls(call.session) : call.ctx.proxy).upstream = upstreamFor(scopeOf(call), given);
    return undefined;
  },
  /** Whether the configuration may name this upstream. One that does not exist answers 503. */
  check_upstream_id: (call, id) => upstreamFor(scopeOf(call), asText(id)).id,
  set_peer(call, host, port): LuaValue {
    if (call.phase !== 'balancer') call.refuse();
    const peer = { host: addressOf(host), port: asNumber(port) };
    if (!Number.isInteger(peer.port) || peer.port < 1 || peer.port > 65_535) throw new Error('invalid port');
    call.peer = peer;
    return true;
  },
  last_failure: ({ ctx }) => toLua(ctx.proxy.failure),
  set_client_address({ ctx: { request } }, address, port): LuaValue {
    request.clientAddress = addressOf(address);
    request.clientPort = asNumber(port ?? request.clientPort);
    return true;
  },
  limit_body: ({ ctx }, bytes) => void ctx.request.limitBody(asNumber(bytes)),
  decompress(_, encoding, bytes): LuaValue {
    const decompress = encoding === 'br' ? brotliDecompressSync : unzipSync;
    return decompress(asBuffer(bytes), { maxOutputLength: MOST_DECOMPRESSED_BYTES }).toString('latin1');
  },
  consumers: (call) =>
    scopeOf(call)
      .consumers.all(call.ctx)
      .map(({ consumer, credentialId, credential }) =>
        toLua({ ...consumer, consumer_name: consumer.username, credential_id: credentialId, auth_conf: credential }),
      ),
  consumers_version(call): LuaValue {
    const listed = scopeOf(call).consumers.all(call.ctx);
    if (!versions.has(listed)) versions.set(listed, ++lastVersion);
    return versions.get(listed);
  },
  named_consumer(call, username): LuaValue {
    const consumer = scopeOf(call).consumers.named(call.ctx, asText(username))?.consumer;
    return toLua(consumer && { ...consumer, consumer_name: consumer.username });
  },
  /** False if there is no such consumer. */
  attach_consumer(call, username, credentialId): LuaValue {
    const found = scopeOf(call).consumers.named(call.ctx, asText(username));
    if (found) call.ctx.authenticate({ ...found, credentialId: credentialId ? asText(credentialId) : undefined });
    return found !== undefined;
  },
};

export const OPERATOR_ASYNC_FUNCTIONS: Record<string, AsyncHostFunction> = {
  async peek(call, count): Promise<LuaValue> {
    const needs = asNumber(count);
    if (needs > MOST_PEEKED_BYTES) throw new Error(`at most ${MOST_PEEKED_BYTES} bytes can be peeked at`);
    const peeked = await streamControls(call.session ?? call.refuse()).peek((bytes) =>
      bytes.length < needs ? { needs } : { value: bytes.toString('latin1', 0, needs) },
    );
    if ('invalid' in peeked) throw new Error(peeked.invalid);
    return peeked.value;
  },
  async http(_, url, options): Promise<LuaValue> {
    const { method = 'GET', headers, body, timeout, ssl_verify, keepalive } = asTable(options);
    const answer = await callService({
      url: asText(url),
      method: asText(method),
      headers: headerList(headers),
      body: body === undefined ? undefined : asBuffer(body),
      timeoutMs: asNumber(timeout),
      verifyTls: ssl_verify !== false,
      keepAlive: keepalive !== false,
    });
    return { status: answer.status, headers: headerTable(answer.headers, true), body: answer.body.toString('latin1') };
  },
};
