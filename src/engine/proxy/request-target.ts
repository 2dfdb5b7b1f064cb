import { bytesToText, encodePath, percentEncodeByte } from '../../sdk/bytes.ts';

export interface Target {
  /** Decoded once, with slashes merged and dot segments resolved. */
  path: string;
  /** The client's own bytes, unless they held dot segments. */
  rawPath: string;
  query: string;
  /** From a target in absolute form. */
  authority?: string;
}

const NEEDS_WORK = /[%\x80-\xff]|\/[./]/;
const RAW_BYTE = /[\x80-\xff]/;
const EVERY_RAW_BYTE = new RegExp(RAW_BYTE, 'g');
const BAD_ESCAPE = /%(?![0-9a-f]{2})|%00/i;
const ABSOLUTE_FORM = /^https?:\/\/([^/?]*)(.*)$/i;
const PLAIN_HOST = /^[a-z0-9-]+(?:\.[a-z0-9-]+)*$/;
const AUTHORITY = /^(?:(\.?[\w~-]+(?:\.[\w~-]+)*)\.?|(\[[0-9a-f:.]+\]))(?::\d{0,5})?$/i;

/** Some clients send UTF-8 unescaped. Plugins would take those bytes for text, and encode them a second time. */
export function escapeRawBytes(target: string): string {
  return RAW_BYTE.test(target) ? target.replace(EVERY_RAW_BYTE, percentEncodeByte) : target;
}

function normalise(rawPath: string, query: string): Target | undefined {
  if (BAD_ESCAPE.test(rawPath)) return undefined;
  const bytes = rawPath.replace(/%(..)/g, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
  const written = bytes.split('/');
  const kept: string[] = [];
  let hasDots = false;
  for (const segment of written) {
    if (segment === '.' || segment === '..') hasDots = true;
    else if (segment !== '') kept.push(segment);
    if (segment === '..' && kept.pop() === undefined) return undefined;
  }
  if (/^\.{0,2}$/.test(written.at(-1) ?? '')) kept.push('');
  const path = bytesToText(`/${kept.join('/')}`);
  return { path, rawPath: hasDots ? encodePath(path) : rawPath, query };
}

/** `undefined` for a target that must be refused: a bad escape, NUL, a fragment, or a climb above the root. */
export function parseTarget(target: string): Target | undefined {
  if (!target.startsWith('/')) {
    const [, authority, rest = ''] = ABSOLUTE_FORM.exec(target) ?? [];
    const parsed = authority === undefined ? undefined : parseTarget(rest.startsWith('/') ? rest : `/${rest}`);
    return parsed && { ...parsed, authority };
  }
  // Backends disagree on whether a fragment ends the path, so it could hide one path from the router.
  if (target.includes('#')) return undefined;
  const mark = target.indexOf('?');
  const rawPath = mark < 0 ? target : target.slice(0, mark);
  const query = mark < 0 ? '' : target.slice(mark + 1);
  return NEEDS_WORK.test(rawPath) ? normalise(rawPath, query) : { path: rawPath, rawPath, query };
}

/** What is left out of the path that routes and plugins see. The backend gets it all the same. */
export interface PathRules {
  /** `;name=value` in a segment, which a servlet container ignores. */
  dropsPathParameters: boolean;
  dropsTrailingSlash: boolean;
}

/** Without its parameters such a segment is a dot segment or empty, and the backend would see another path. */
const DISGUISED_SEGMENT = /\/(?:\.|%2e){1,2};|\/;[^/]*\//i;

/** `undefined` for a target that must be refused. */
export function applyPathRules(target: Target | undefined, rules: PathRules): Target | undefined {
  if (target === undefined || !(rules.dropsPathParameters || rules.dropsTrailingSlash)) return target;
  let { path } = target;
  if (rules.dropsPathParameters && path.includes(';')) {
    if (DISGUISED_SEGMENT.test(path)) return undefined;
    path = path.replace(/;[^/]*/g, '');
  }
  if (rules.dropsTrailingSlash && path.length > 1 && path.endsWith('/')) path = path.slice(0, -1);
  return { ...target, path };
}

/** The name in lower case with no port and no final dot, or `undefined` if it is not a host. */
export function parseHost(authority: string): string | undefined {
  if (PLAIN_HOST.test(authority)) return authority;
  const match = AUTHORITY.exec(authority);
  return (match?.[1] ?? match?.[2])?.toLowerCase();
}

export function portOf(authority: string): string | undefined {
  if (!authority.includes(':') || authority.endsWith(']')) return undefined;
  return authority.slice(authority.lastIndexOf(':') + 1) || undefined;
}
