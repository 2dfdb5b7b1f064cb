// How bodies pass: whole or streamed, and how fast.
import type { PluginRequest } from './plugin-set.ts';
import type { IngressSettings } from './settings.ts';

export function requestBuffering(settings: IngressSettings): PluginRequest | undefined {
  const isOff = settings.choice('proxy-request-buffering', ['on', 'off']) === 'off';
  if (isOff || /^grpc/i.test(settings.text('backend-protocol') ?? '')) return undefined;
  return { plugin: 'request-buffering', from: 'proxy-request-buffering', config: {} };
}

/** nginx slows down only the replies that it buffers. */
export function replyRate(settings: IngressSettings): PluginRequest | undefined {
  const isBuffered = settings.choice('proxy-buffering', ['on', 'off']) === 'on';
  const rate = settings.integer('limit-rate');
  if (rate && isBuffered) {
    const config = { rate: rate * 1024, after: (settings.integer('limit-rate-after') ?? 0) * 1024 };
    return { plugin: 'limit-rate', from: 'limit-rate', config };
  }
  if (rate && settings.isAnnotated('limit-rate'))
    settings.warn('limit-rate', 'has no effect, as in nginx, until proxy-buffering is "on"; set that, or remove it');
  if (isBuffered && settings.isAnnotated('proxy-buffering'))
    settings.warn('proxy-buffering', 'has no effect without limit-rate, since replies always stream; remove it');
  return undefined;
}
