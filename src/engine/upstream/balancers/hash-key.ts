import type { Upstream } from '../../../model/upstream.ts';
import type { Context } from '../../../sdk/context.ts';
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

/** Hashes a request's key, or the client's address if the key is empty. Throws if `key` cannot be parsed. */
export function compileHashKey(upstream: Upstream): (ctx: Context) => number {
  const read = keyReader(upstream);
  const clientAddress = variable('remote_addr');
  return (ctx) => hashText(variableText(read(ctx)) || variableText(clientAddress(ctx)));
}
