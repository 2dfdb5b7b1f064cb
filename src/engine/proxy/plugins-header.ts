// `Apisix-Plugins`, the debug header that lists the phases which a request ran.
import type { Context } from '../../sdk/context.ts';
import type { Handler } from '../../sdk/phases.ts';
import type { Chain, Step } from '../plugins/chain.ts';

const HEADER = 'Apisix-Plugins';
const listing = new WeakMap<Chain, Chain>();

function list({ response: { headers } }: Context, { plugin, phase }: Step<unknown>): void {
  const earlier = headers.get(HEADER);
  headers.set(HEADER, `${earlier === undefined ? '' : `${earlier}, `}${plugin}#${phase}`);
}

function listed(step: Step<Handler>): Step<Handler> {
  const run: Handler = (ctx) => {
    list(ctx, step);
    return step.run(ctx);
  };
  return { ...step, run };
}

/** The same chain, whose steps name themselves. Those that run after the head is sent are named in advance. */
export function withPluginsHeader(chain: Chain): Chain {
  const known = listing.get(chain);
  if (known) return known;
  const listLater: Handler = (ctx) => {
    for (const step of [...chain.bodyFilters, ...chain.log]) list(ctx, step);
    return undefined;
  };
  const copy: Chain = {
    ...chain,
    rewrite: chain.rewrite.map(listed),
    admission: chain.admission.map(listed),
    headerFilters: [...chain.headerFilters.map(listed), { plugin: '', phase: 'header_filter', run: listLater }],
  };
  listing.set(chain, copy);
  return copy;
}
