// Calls to services that answer in JSON.
import { isObject, type JsonObject, parseJson, type ServiceCall, type ServiceReply } from '../../sdk/index.ts';

type Post = Pick<ServiceCall, 'method' | 'headers' | 'body'>;

/** Leaves out what is `undefined`, and repeats the name of a list. */
export function encodeForm(fields: Record<string, string | readonly string[] | undefined>): string {
  const form = new URLSearchParams();
  for (const [name, values = []] of Object.entries(fields)) for (const one of [values].flat()) form.append(name, one);
  return form.toString();
}

export function withQuery(url: string, fields: Record<string, string | undefined>): string {
  return `${url}${url.includes('?') ? '&' : '?'}${encodeForm(fields)}`;
}

export function formPost(fields: Parameters<typeof encodeForm>[0], headers: Record<string, string> = {}): Post {
  const type = { 'Content-Type': 'application/x-www-form-urlencoded' };
  return { method: 'POST', headers: { ...type, ...headers }, body: encodeForm(fields) };
}

export function jsonPost(value: object, headers: Record<string, string> = {}): Post {
  const type = { 'Content-Type': 'application/json; charset=utf-8' };
  return { method: 'POST', headers: { ...type, ...headers }, body: JSON.stringify(value) };
}

/** Throws unless the reply is a 200 with an object. The error never quotes the body, which may hold a token. */
export function objectIn({ status, body }: ServiceReply): JsonObject {
  if (status !== 200) throw new Error(`the service answered ${status}`);
  const value = parseJson(body.toString());
  if (!isObject(value)) throw new Error('the answer is not a JSON object');
  return value;
}
