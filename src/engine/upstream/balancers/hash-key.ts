import type { Upstream } from '../../../model/upstream.ts';
import type { Context, VariableValue } from '../../../sdk/context.ts';
import { compileStreamTemplate, type StreamContext } from '../../../sdk/stream.ts';
import { compileTemplate } from '../../../sdk/template.ts';
import { type Getter, variable, variableText } from '../../../sdk/variables/variable.ts';
import { hashText } from './chash.ts';

function keyReader({ hash_on = 'vars', key = '' }: Upstream): Getter {
  switch (hash_on) {
    case 'vars':
      return variable(key);
    case 'header':
      return variable(`http_${key.toLowerCase().replaceAll('-', '_')}`);
    case 'cookie':
      return variable(`cookie_${key}`);
    case 'consumer':
      return (ctx) => ctx.identity?.consumer.username;
    case 'vars_combinations': {
      const template = compileTemplate(key);
      return (ctx) => (template.resolvedCount(ctx) > 0 ? template.render(ctx) : undefined);
    }
  }
}

/** A stream has no headers, cookies or consumer. */
function streamKeyReader({ hash_on = 'vars', key = '' }: Upstream): (ctx: StreamContext) => VariableValue {
  if (hash_on !== 'vars_combinations') return (ctx) => (hash_on === 'vars' ? ctx.var(key) : undefined);
  const template = compileStreamTemplate(key);
  return (ctx) => (template.resolvedCount(ctx) > 0 ? template.render(ctx) : undefined);
}

/** Hashes a request's key, or the client's address if the key is empty. Throws if `key` cannot be parsed. */
export function compileHashKey(upstream: Upstream): (ctx: Context | StreamContext) => number {
  const read = keyReader(upstream);
  const readStream = streamKeyReader(upstream);
  return (ctx) =>
    hashText(
      'request' in ctx
        ? variableText(read(ctx)) || ctx.request.clientAddress
        : variableText(readStream(ctx)) || ctx.connection.remoteAddress,
    );
}
