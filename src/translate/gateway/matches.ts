// From the matches of HTTPRoute and GRPCRoute to the conditions of a route.
import { grpcMatchSchema, type HttpMatch, httpMatchSchema } from '../../model/kubernetes/gateway/routes.ts';
import type { NamedMatch, Route, TextMatch } from '../../model/route.ts';
import type { Translation } from '../core/translation.ts';
import { compact } from '../core/values.ts';

const PLAIN_PATH = /^\/(?:[-\w/.~!$&'()*+,;=:@]|%[0-9a-f]{2})*$/i;
const AMBIGUOUS_PATH = /\/\/|\/\.\.?(?:\/|$)|%2f/i;

/** Reads one match. It gives nothing if any of its conditions has an error. */
class MatchReader {
  readonly #job: Translation;
  readonly #field: string;
  #isValid = true;

  constructor(job: Translation, field: string) {
    this.#job = job;
    this.#field = field;
  }

  text(type: string | undefined, value: string, field: string): TextMatch {
    if (type !== 'RegularExpression') return { type: 'exact', value };
    const cause = this.#job.checks.regex(value);
    if (cause !== undefined) this.#refuse(field, cause);
    return { type: 'regex', value };
  }

  /** Of several entries with one name, only the first counts. */
  named(written: HttpMatch['headers'], list: 'headers' | 'queryParams'): NamedMatch[] | undefined {
    if (!written?.length) return undefined;
    const matches = new Map<string, NamedMatch>();
    for (const [index, { type, name: asWritten, value }] of written.entries()) {
      const name = list === 'headers' ? asWritten.toLowerCase() : asWritten;
      if (matches.has(name))
        this.#job.warn(`${this.#field}.${list}[${index}]`, 'has no effect: an earlier entry has its name');
      else matches.set(name, { name, ...this.text(type, value, `${list}[${index}].value`) });
    }
    return [...matches.values()];
  }

  path({ type = 'PathPrefix', value = '/' }: NonNullable<HttpMatch['path']>): Route {
    if (type === 'RegularExpression') return { full_path_regex: this.text(type, value, 'path.value').value };
    if (!PLAIN_PATH.test(value) || AMBIGUOUS_PATH.test(value))
      this.#refuse(
        'path.value',
        'must start with "/", hold only the characters of a path, and have no "//", dot segment or %2F',
      );
    return {
      paths: [
        { type: type === 'Exact' ? 'exact' : 'segments', path: value.includes('%') ? this.#decoded(value) : value },
      ],
    };
  }

  finish(route: Route, specificity: number[]): Route | undefined {
    if (specificity.some((count) => count > 0)) route.specificity = specificity;
    return this.#isValid ? route : undefined;
  }

  /** Routes match the decoded path. */
  #decoded(path: string): string {
    try {
      return decodeURIComponent(path);
    } catch {
      this.#refuse('path.value', 'has an escape that is not UTF-8');
      return path;
    }
  }

  #refuse(field: string, cause: string): void {
    this.#job.error(`${this.#field}.${field}`, cause);
    this.#isValid = false;
  }
}

export function translateHttpMatch(job: Translation, written: unknown, field: string): Route | undefined {
  const match = job.part(httpMatchSchema, written, field);
  if (!match) return undefined;
  const reader = new MatchReader(job, field);
  const route = reader.path(match.path ?? {});
  const [headers, query] = [reader.named(match.headers, 'headers'), reader.named(match.queryParams, 'queryParams')];
  if (match.method) route.methods = [match.method];
  if (headers) route.headers = headers;
  if (query) route.query = query;
  return reader.finish(route, [match.method ? 1 : 0, headers?.length ?? 0, query?.length ?? 0]);
}

export function translateGrpcMatch(job: Translation, written: unknown, field: string): Route | undefined {
  const match = job.part(grpcMatchSchema, written, field);
  if (!match) return undefined;
  const reader = new MatchReader(job, field);
  const { type, service, method } = match.method ?? {};
  const grpc = compact({
    service: service === undefined ? undefined : reader.text(type, service, 'method.service'),
    method: method === undefined ? undefined : reader.text(type, method, 'method.method'),
  });
  const headers = reader.named(match.headers, 'headers');
  return reader.finish(compact({ grpc, headers }), [service?.length ?? 0, method?.length ?? 0, headers?.length ?? 0]);
}
