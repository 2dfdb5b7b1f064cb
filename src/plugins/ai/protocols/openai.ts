// What OpenAI's APIs have in common.
import { stringOf } from '../json.ts';
import type { Body } from './protocol.ts';

export function openAiError(status: number, message: string): Body {
  const type = status >= 500 ? 'server_error' : status === 429 ? 'rate_limit_error' : 'invalid_request_error';
  return { error: { message, type, param: null, code: null } };
}

export const openAiEndUser = (body: Body): string | undefined =>
  stringOf(body.safety_identifier) ?? stringOf(body.user);

export const unixTime = (): number => Math.floor(Date.now() / 1000);
