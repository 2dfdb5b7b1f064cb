// Header names that plugins of several families check or leave out.
import { type Fault, headerKey } from '../../sdk/index.ts';

/** These describe one connection or one message's framing, so a copy of a request goes without them. */
export const NOT_COPIED: readonly string[] = [
  'connection',
  'content-length',
  'expect',
  'http2-settings',
  'keep-alive',
  'proxy-connection',
  'te',
  'trailer',
  'transfer-encoding',
  'upgrade',
];

export function checkHeaderNames(field: string, names: readonly string[] = []): Fault[] {
  return names
    .filter((name) => headerKey(name) === undefined)
    .map((name) => ({ field, cause: `${JSON.stringify(name)} is not a valid header name` }));
}
