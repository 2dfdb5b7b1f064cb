// Fields of the request's body.
import { isObject, parseJson } from '../../base/json.ts';
import type { Request, VariableValue } from '../context.ts';
import { parseQuery } from '../query.ts';
import type { Getter } from './getter.ts';
import { compileJsonPath } from './json-path.ts';
import { parseMultipart } from './multipart.ts';

export const FORM = /^application\/x-www-form-urlencoded\s*(?:;|$)/i;
export const JSON_TYPE = /^application\/(?:[\w.-]+\+)?json\s*(?:;|$)/i;
const MULTIPART = /^multipart\/form-data\s*;/i;

const parsed = new WeakMap<Request, { body: Buffer; value: unknown }>();

export const contentTypeOf = (request: Request): string => request.headers.get('content-type') ?? '';

function parse(body: Buffer, type: string): unknown {
  if (JSON_TYPE.test(type)) return parseJson(body.toString());
  if (FORM.test(type)) return parseQuery(body.toString('latin1'));
  return MULTIPART.test(type) ? parseMultipart(body, type) : undefined;
}

/** Parsed once, and again only if a plugin replaces the body. */
export function parsedBody(request: Request): unknown {
  const { body } = request;
  if (body === undefined) return undefined;
  const known = parsed.get(request);
  if (known?.body === body) return known.value;
  const value = parse(body, contentTypeOf(request));
  parsed.set(request, { body, value });
  return value;
}

export function formField(name: string): Getter {
  return ({ request }) => {
    const fields = FORM.test(contentTypeOf(request)) ? parsedBody(request) : undefined;
    const value = isObject(fields) ? fields[name] : undefined;
    return asVariable(Array.isArray(value) ? value[0] : value);
  };
}

function asVariable(value: unknown): VariableValue {
  if (typeof value === 'object') return value ?? undefined;
  return typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean' ? value : undefined;
}

export function bodyField(path: string): Getter {
  const select = compileJsonPath(path);
  return ({ request }) => asVariable(select(parsedBody(request)));
}
