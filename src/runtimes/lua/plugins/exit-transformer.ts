import { Readable } from 'node:stream';
import { type Context, definePlugin, headerKey, messageOf, type Reply, textToBytes } from '../../../sdk/index.ts';
import { replyEditors } from '../../../sdk/internal.ts';
import { LuaCall } from '../call.ts';
import { checkBytes } from '../check.ts';
import type { Program } from '../program.ts';
import { tenantFunctions } from '../scripts.ts';
import { asBuffer, asList, asNumber, asTable, asText, fromLua, type LuaValue, toLua } from '../vm/values.ts';

const NAME = 'exit-transformer';

function bodyOf(value: LuaValue): Reply['body'] {
  if (value !== undefined && typeof value !== 'object') return asBuffer(value);
  const table = fromLua(value);
  return typeof table === 'object' && table !== null ? table : undefined;
}

function replyOf(original: Reply, [code, body, table]: LuaValue[]): Reply {
  const status = code === undefined ? original.status : asNumber(code);
  if (!Number.isInteger(status) || status < 200 || status > 999) throw new Error(`invalid HTTP status ${status}`);
  const headers = Object.entries(asTable(table)).map(([name, values]) => {
    if (headerKey(name) === undefined) throw new Error(`${JSON.stringify(name)} is not a valid header name`);
    return [name, asList(values).map(asText)];
  });
  return {
    status,
    body: bodyOf(body),
    headers: { ...original.headers, ...Object.fromEntries(headers) },
  };
}

export const exitTransformer = definePlugin({
  name: NAME,
  version: 0.1,
  priority: 22950,
  description: 'Changes the replies that plugins and the gateway make themselves, with sandboxed Lua.',
  schema: {
    type: 'object',
    properties: {
      functions: {
        description: 'Lua chunks that each get the status, the body and a table of headers as `...`, and return them.',
        type: 'array',
        items: { type: 'string' },
      },
    },
    required: ['functions'],
  },
  *check({ functions }) {
    for (const [at, source] of functions.entries()) {
      const cause = checkBytes(textToBytes(source), NAME);
      if (cause !== undefined) yield { field: `functions[${at}]`, cause };
    }
  },
  create({ functions }, { owner, log, shared, metrics }) {
    const place = { namespace: owner.origin.namespace, log, shared, metrics };
    const programs = functions.map((source) => tenantFunctions(place, NAME, [`return function(...) ${source}\nend`]));

    /** A function that fails, or returns no reply, changes nothing. */
    function apply(ctx: Context, original: Reply, values: LuaValue[], program: Program): LuaValue[] {
      try {
        const results = program.runNow(new LuaCall(program, 'header_filter', ctx), 'call', ...values);
        replyOf(original, results);
        // A refusal must keep a status.
        return [results[0] ?? values[0], results[1], results[2] ?? {}];
      } catch (error) {
        log.error(
          { route: ctx.route?.id, cause: messageOf(error) },
          'a function failed, so the original response is sent',
        );
        return values;
      }
    }

    function transform(ctx: Context, original: Reply): Reply {
      const { status, body } = original;
      if (body instanceof Readable) return original;
      const first = [status, Buffer.isBuffer(body) ? body.toString('latin1') : toLua(body), {}];
      const last = programs.reduce((values, program) => apply(ctx, original, values, program), first);
      return last === first ? original : replyOf(original, last);
    }

    return {
      rewrite(ctx) {
        const earlier = replyEditors.get(ctx);
        replyEditors.set(ctx, (reply) => transform(ctx, earlier?.(reply) ?? reply));
      },
      dispose() {
        for (const program of programs) program.dispose();
      },
    };
  },
});
