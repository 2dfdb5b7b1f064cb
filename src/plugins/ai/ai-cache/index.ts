import { type Context, definePlugin, type Reply, RequestState, reply } from '../../../sdk/index.ts';
import { callOf, type Instance, type ModelCall } from '../call.ts';
import { applyFailMode, type Unsupported } from '../fail-mode.ts';
import { sse } from '../framing/sse.ts';
import { promptOf } from '../prompt.ts';
import { unixTime } from '../protocols/openai.ts';
import { JSON_TYPE } from '../protocols/protocol.ts';
import { Cache, type Miss } from './cache.ts';
import { Recorder } from './recorder.ts';
import { checkCache, schema } from './schema.ts';
import type { Hit } from './vector-index.ts';

const NO_PROXY_CAUSE = 'ai-cache must be used with the ai-proxy or ai-proxy-multi plugin';
const NO_PROXY: Unsupported = { cause: NO_PROXY_CAUSE, refusal: reply(500, NO_PROXY_CAUSE) };

interface Recording {
  readonly call: ModelCall;
  /** The one that the key was made for. */
  readonly instance: Instance;
  readonly miss: Miss;
  readonly recorder: Recorder;
}

export const aiCache = definePlugin({
  name: 'ai-cache',
  version: 0.1,
  priority: 1035,
  description: "Answers a repeated or similar request with the model's earlier reply, from Redis.",
  schema,
  secretFields: ['redis_password', 'semantic.embedding.openai.api_key', 'semantic.embedding.azure_openai.api_key'],
  addressFields: ['redis_host', 'semantic.embedding.openai.endpoint', 'semantic.embedding.azure_openai.endpoint'],
  check: checkCache,
  create(config, { log }) {
    const cache = new Cache(config, log);
    const recordings = new RequestState<Recording>();

    function report(ctx: Context, status: 'HIT' | 'MISS' | 'BYPASS'): undefined {
      ctx.setVar('ai_cache_status', status);
      if (config.cache_headers) ctx.response.headers.set('X-AI-Cache-Status', status);
    }

    function replay(ctx: Context, { entry, similarity }: Hit): Reply {
      report(ctx, 'HIT');
      ctx.setVar('ai_cache_hit_layer', similarity === undefined ? 'exact' : 'semantic');
      const age = Math.max(unixTime() - entry.createdAt, 0);
      return reply(200, entry.body, {
        ...(entry.format === 'sse' ? { 'Content-Type': sse.contentType } : JSON_TYPE),
        ...(config.cache_headers && { 'X-AI-Cache-Age': age, 'X-AI-Cache-Similarity': similarity?.toFixed(4) }),
      });
    }

    const isBypassed = ({ request }: Context, { isStream, protocol }: ModelCall): boolean =>
      (isStream && protocol.streaming?.framing !== sse) ||
      (config.bypass_on ?? []).some(({ header, equals }) => request.headers.get(header) === equals);

    return {
      async access(ctx): Promise<Reply | undefined> {
        const call = callOf(ctx);
        if (call === undefined) return applyFailMode(ctx, config.fail_mode, log, NO_PROXY) ?? report(ctx, 'BYPASS');
        const prompt = promptOf(ctx);
        if ('cause' in prompt || isBypassed(ctx, call)) return report(ctx, 'BYPASS');
        const found = await cache.lookUp(ctx, call, prompt.body);
        if (found && 'entry' in found) return replay(ctx, found);
        if (found) {
          const recorder = new Recorder(call.protocol, config.max_cache_body_size, ctx.chargeBody());
          recordings.set(ctx, { call, instance: call.instance, miss: found, recorder });
        }
        return report(ctx, 'MISS');
      },
      // By now the moderation plugins have added their filters, so it records only what they let pass.
      before_proxy(ctx): void {
        const recording = recordings.get(ctx);
        recording?.call.filters.push(recording.recorder);
      },
      log(ctx): Promise<void> | undefined {
        const recording = recordings.get(ctx);
        if (recording === undefined || ctx.proxy.status !== 200) return undefined;
        const { call, instance, miss, recorder } = recording;
        const entry = call.instance === instance && !call.isCutShort ? recorder.entry() : undefined;
        return entry && cache.store(ctx, miss, entry);
      },
      dispose: () => cache.release(),
    };
  },
});
