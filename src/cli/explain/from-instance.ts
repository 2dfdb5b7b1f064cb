import { once } from 'node:events';
import { type IncomingMessage, request } from 'node:http';
import type { Explanation } from '../../admin/control/views.ts';
import { type Address, formatAddress } from '../../base/address.ts';
import { isObject, messageOf, parseJson } from '../../base/json.ts';
import type { ExplainQuestion } from '../../engine/explain/question.ts';

const ANSWER_TIME = 30_000;
const MOST_BYTES = 16 * 1024 * 1024;

function isExplanation(value: unknown): value is Explanation {
  if (!isObject(value) || !isObject(value.request)) return false;
  return [value.misses, value.plugins, value.backends, value.rejected].every(Array.isArray);
}

async function post(address: Address, body: string): Promise<unknown> {
  const signal = AbortSignal.timeout(ANSWER_TIME);
  // Whatever name leads there, the control port takes this Host.
  const headers = { host: 'localhost', 'content-type': 'application/json' };
  const sent = request({ ...address, method: 'POST', path: '/portico/explain', headers, signal, agent: false });
  const answered: IncomingMessage[] = await once(sent.end(body), 'response');
  let text = '';
  for await (const chunk of answered[0]?.setEncoding('utf8') ?? []) {
    text += chunk;
    if (text.length > MOST_BYTES) throw new Error('the reply is too large');
  }
  return parseJson(text);
}

export async function explainInstance(question: ExplainQuestion, control: Address): Promise<Explanation> {
  const address = { host: control.host ?? '127.0.0.1', port: control.port };
  const answer = await post(address, JSON.stringify(question)).catch((error: unknown) => {
    const hint = 'give --control ADDRESS, or --manifests PATH to read files';
    throw new Error(`no answer from ${formatAddress(address)}: ${messageOf(error)}; ${hint}`);
  });
  if (isExplanation(answer)) return answer;
  const cause =
    isObject(answer) && typeof answer.error_msg === 'string' ? answer.error_msg : "it is not Portico's control port";
  throw new Error(`${formatAddress(address)}: ${cause}`);
}
