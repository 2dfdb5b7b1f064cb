import { isObject, type JsonObject, parseJson } from '../../base/json.ts';
import { callService, type ServiceCall } from '../../sdk/http-client.ts';

/** The text of one secret, or nothing if the manager says that there is none. */
export type ReadSecret = (name: string, signal: AbortSignal) => Promise<string | undefined>;

const BOUNDS = { timeoutMs: 5000, replyLimit: 256 * 1024, keepAlive: { connections: 32 } };

/** Errors quote nothing of `body`, which may hold the secret. */
export async function callManager(call: ServiceCall): Promise<{ status: number; body: JsonObject | undefined }> {
  const reply = await callService({ ...BOUNDS, ...call });
  const body = parseJson(reply.body.toString());
  return { status: reply.status, body: isObject(body) ? body : undefined };
}

export const unexpected = (manager: string, status: number): Error =>
  new Error(`${manager} answered ${status}${status === 200 ? ' with no secret' : ''}`);
