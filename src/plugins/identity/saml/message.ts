// A SAML message as it arrives, by the Redirect or the POST binding. Nothing here is verified yet.
import { inflateRawSync } from 'node:zlib';
import { findArg, type Request } from '../../../sdk/index.ts';
import { countNodes } from './markup.ts';

export interface SamlMessage {
  kind: 'SAMLRequest' | 'SAMLResponse';
  xml: string;
  nodes: number;
  relayState: string | undefined;
  /** The query of a redirect, which holds its signature. A posted message has that in its XML. */
  query: string | undefined;
}

const BYTE_ORDER_MARK = /^\uFEFF/;
const LONGEST_FORM = 256 * 1024;
const LONGEST_XML = 128 * 1024;

function inflate(bytes: Buffer): Buffer | undefined {
  try {
    return inflateRawSync(bytes, { maxOutputLength: LONGEST_XML });
  } catch {
    return undefined;
  }
}

/** `undefined` if there is none, or it is malformed or past the bounds. */
export async function readMessage(request: Request): Promise<SamlMessage | undefined> {
  const query = request.method === 'POST' ? undefined : request.query;
  const form = query ?? (await request.readBody(LONGEST_FORM)).toString('latin1');
  const kind = findArg(form, 'SAMLRequest') === undefined ? 'SAMLResponse' : 'SAMLRequest';
  const sent = Buffer.from(findArg(form, kind) ?? '', 'base64');
  const xml = (query === undefined ? sent : inflate(sent))?.toString().replace(BYTE_ORDER_MARK, '');
  if (!xml || xml.length > LONGEST_XML) return undefined;
  const nodes = countNodes(xml);
  return nodes ? { kind, xml, nodes, relayState: findArg(form, 'RelayState'), query } : undefined;
}
