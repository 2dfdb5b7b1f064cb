import { createHash } from 'node:crypto';
import { type Context, needsBody, variable, variableText } from '../../../sdk/index.ts';
import type { Config } from './schema.ts';

/** With one of these in `cache_key`, the user has said which callers share entries. */
const IDENTITY_VARIABLES = ['$consumer_name', '$consumer_group_id', '$remote_user', '$http_authorization'];
/** What a backend may know a caller by. The last three are set by openid-connect, which names no consumer. */
const CREDENTIAL_HEADERS = ['authorization', 'cookie', 'x-userinfo', 'x-access-token', 'x-id-token'];

export interface Parts {
  read(ctx: Context): string[];
  readonly needsBody: boolean;
}

export function compileParts(parts: readonly string[] = []): Parts {
  const getters = parts.map((part) => (part.startsWith('$') ? variable(part.slice(1)) : (): string => part));
  return {
    read: (ctx) => getters.map((get) => variableText(get(ctx))),
    needsBody: parts.some((part) => part.startsWith('$') && needsBody(part.slice(1))),
  };
}

export function isAnySet(parts: Parts, ctx: Context): boolean {
  return parts.read(ctx).some((value) => value !== '' && value !== '0');
}

/** Hashed so that adjacent values cannot be confused, and no credential can be read from the result. */
export function digest(values: unknown[]): string {
  return createHash('sha256').update(JSON.stringify(values)).digest('base64url');
}

function compileCaller({ cache_key: parts, consumer_isolation: isIsolated }: Config): (ctx: Context) => unknown {
  if (!isIsolated) return () => null;
  const chosen = compileParts(parts.filter((part) => IDENTITY_VARIABLES.includes(part)));
  const choosesCookies = parts.some((part) => part.startsWith('$cookie_'));
  const names = CREDENTIAL_HEADERS.filter((name) => name !== 'cookie' || !choosesCookies);
  return (ctx) => {
    // With no consumer, nothing has verified what those variables hold.
    if (ctx.identity && chosen.read(ctx).some((value) => value !== '')) return null;
    return [ctx.identity?.consumer.username, ...names.map((name) => ctx.request.headers.getAll(name))];
  };
}

/** `owner` names this use of the plugin. */
export function compileKey(config: Config, owner: string): { read(ctx: Context): string; needsBody: boolean } {
  const parts = compileParts(config.cache_key);
  const caller = compileCaller(config);
  // Part of the key, so that entries stored under other settings are not found.
  const rules = digest([owner, config.cache_key, config.consumer_isolation, config.cache_set_cookie]);
  return {
    read: (ctx) => digest([rules, ctx.route?.id, ctx.route?.value.tenant, caller(ctx), parts.read(ctx)]),
    needsBody: parts.needsBody,
  };
}
