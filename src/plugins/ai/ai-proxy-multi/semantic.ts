// Picks the instance whose examples are nearest in meaning to the prompt.
import { type Context, messageOf, type PluginScope } from '../../../sdk/index.ts';
import { ProviderClient } from '../providers/client.ts';
import { dot, embed } from '../providers/embeddings.ts';
import { ProxiedInstance } from '../proxy/instance.ts';
import type { Selector } from '../proxy/proxy.ts';
import type { Config } from './schema.ts';

/** Characters of a prompt that are embedded. */
const LONGEST_PROMPT = 16_384;

export function semanticSelector(
  config: Config,
  options: NonNullable<Config['semantic_opts']>,
  scope: PluginScope,
): Selector {
  const { provider, model, endpoint, auth, timeout, ssl_verify } = options.embeddings;
  const embedder = new ProviderClient({ provider, auth, options: { model }, override: { endpoint } }, scope);
  const settings = { timeoutMs: timeout, verifyTls: ssl_verify, idempotent: true };
  const candidates = config.instances.map((each) => ({
    instance: new ProxiedInstance(each.name, each, config, scope),
    threshold: each.threshold ?? options.threshold,
  }));
  const fallback = candidates.find(({ instance }) => instance.name === options.fallback) ?? candidates[0];
  if (fallback === undefined) throw new Error('there is no instance');
  const examples = config.instances.flatMap(({ examples = [] }, owner) => examples.map((text) => ({ text, owner })));
  const texts = examples.map(({ text }) => text);
  let references: Promise<Float64Array[]> | undefined;

  async function nearest(ctx: Context, prompt: string): Promise<ProxiedInstance | undefined> {
    references ??= embed(embedder, texts, settings).catch((error: unknown) => {
      references = undefined;
      throw error;
    });
    const vectors = await references;
    const [query = new Float64Array()] = await embed(embedder, [prompt.slice(0, LONGEST_PROMPT)], settings, ctx);
    const scores = vectors.map((vector) => dot(query, vector));
    const ranked = candidates
      .map((each, at) => ({ ...each, score: Math.max(...scores.filter((_, index) => examples[index]?.owner === at)) }))
      .sort((a, b) => b.score - a.score);
    const picked = ranked.find(({ score, threshold }) => score >= threshold)?.instance;
    if (options.debugging) {
      const { headers } = ctx.response;
      headers.set(
        'X-AI-Semantic-Scores',
        ranked.map(({ instance, score }) => `${instance.name}:${score.toFixed(4)}`).join(),
      );
      headers.set('X-AI-Semantic-Picked-Instance', picked?.name ?? 'fallback');
    }
    return picked;
  }

  return async (ctx, protocol, body) => {
    const last = protocol.messages(body).findLast(({ role, texts }) => role === 'user' && texts.some(Boolean));
    try {
      return { instance: (last && (await nearest(ctx, last.texts.join(' ')))) ?? fallback.instance };
    } catch (error) {
      scope.log.warn({ route: ctx.route?.id, cause: messageOf(error) }, 'embedding failed, so the fallback is used');
      return { instance: fallback.instance };
    }
  };
}
