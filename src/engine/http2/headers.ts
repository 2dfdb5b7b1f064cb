import type { OutgoingHttpHeaders } from 'node:http2';
import type { HeaderList } from '../../sdk/headers.ts';

/** Repeated fields are joined, since Node refuses a list for many names. Cookies cannot be. */
export function toHttp2Headers({ wire }: HeaderList): OutgoingHttpHeaders {
  const fields: Record<string, string | string[]> = Object.create(null);
  for (let at = 0; at < wire.length; at += 3) {
    const key = wire[at] ?? '';
    const value = wire[at + 2] ?? '';
    const earlier = fields[key];
    if (earlier === undefined) fields[key] = value;
    else fields[key] = key === 'set-cookie' ? [earlier, value].flat() : `${earlier}, ${value}`;
  }
  return fields;
}
