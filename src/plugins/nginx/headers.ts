// The directives that change headers.
import type { HeaderList } from '../../sdk/index.ts';
import { parseNginxTime, type SnippetHeaderEdit, type SnippetPair, type SnippetSettings } from '../../sdk/internal.ts';
import { SuppliedHeaders } from '../kit/supplied-headers.ts';
import type { Run } from './run.ts';
import type { Variables } from './variables.ts';

export type HeaderEditor = (run: Run, headers: HeaderList) => void;

/** Without `always`, `add_header` and `expires` apply to these alone. */
const SUCCESSES = new Set([200, 201, 204, 206, 301, 302, 303, 304, 307, 308]);
/** A second one of these would make the reply ambiguous. */
const SINGLE = /^(content-type|etag|last-modified)$/i;

export const mediaType = (headers: HeaderList): string =>
  headers.get('content-type')?.split(';', 1)[0]?.trim().toLowerCase() ?? '';

function clear(headers: HeaderList, name: string): void {
  const start = name.slice(0, -1).toLowerCase();
  if (!name.endsWith('*')) headers.delete(name);
  else for (const [other] of [...headers]) if (other.toLowerCase().startsWith(start)) headers.delete(other);
}

/** `more_set_headers` and its kin. */
export function compileEdit(edit: SnippetHeaderEdit, variables: Variables): HeaderEditor {
  const { name, appends, statuses, types } = edit;
  const render = variables.text(edit.value ?? '');
  return (run, headers) => {
    if (statuses?.includes(run.ctx.response.status) === false || types?.includes(mediaType(headers)) === false) return;
    const value = render(run);
    if (!appends) clear(headers, name);
    if (value !== '') headers.append(name, value);
  };
}

export function compileAddHeaders(added: SnippetSettings['add_headers'] = [], variables: Variables): HeaderEditor {
  const fields = added.map((field) => ({
    ...field,
    render: variables.text(field.value),
    isSingle: SINGLE.test(field.name),
  }));
  return (run, headers) => {
    const isSuccess = SUCCESSES.has(run.ctx.response.status);
    for (const { name, always, render, isSingle } of fields) {
      if (!isSuccess && !always) continue;
      const value = render(run);
      if (isSingle) headers.delete(name);
      if (value !== '') headers.append(name, value);
    }
  };
}

function expiry(written: string): [date: number, cacheControl: string] | undefined {
  if (written === 'epoch') return [1000, 'no-cache'];
  if (written === 'max') return [Date.UTC(2037, 11, 31, 23, 55, 55), 'max-age=315360000'];
  const time = parseNginxTime(written.replace(/^[+-]/, ''));
  if (time === undefined) return undefined;
  const seconds = Math.floor(written.startsWith('-') ? -time : time);
  return [Date.now() + seconds * 1000, seconds < 0 ? 'no-cache' : `max-age=${seconds}`];
}

export function compileExpires(written: string, variables: Variables): HeaderEditor {
  const render = variables.text(written);
  return (run, headers) => {
    const found = SUCCESSES.has(run.ctx.response.status) ? expiry(render(run)) : undefined;
    if (!found) return;
    headers.set('Expires', new Date(found[0]).toUTCString());
    headers.set('Cache-Control', found[1]);
  };
}

/** `proxy_set_header`. */
export function compileProxyHeaders(pairs: readonly SnippetPair[], variables: Variables): HeaderEditor {
  const replaced = new SuppliedHeaders(pairs.map(({ name }) => name));
  const fields = pairs.map(({ name, value }) => ({ name, render: variables.text(value) }));
  return (run, headers) => {
    const values = fields.map(({ name, render }) => ({ name, value: render(run) }));
    replaced.removeFrom(headers);
    for (const { name, value } of values) if (value !== '') headers.append(name, value);
  };
}
