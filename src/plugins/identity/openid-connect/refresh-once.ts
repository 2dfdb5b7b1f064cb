// A page's requests arrive together with the same expired session. A provider that rotates refresh tokens takes a
// second use of one for theft, so the threads of a process agree on one refresh and share its result.
import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Dictionary, validate } from '../../../sdk/index.ts';
import type { Seal } from '../session/seal.ts';
import { type Login, loginSchema } from './sessions.ts';

const UNDER_WAY = '';
const SHARED_FOR_S = 10;
const POLL_MS = 20;

export interface RefreshBoard {
  results: Dictionary;
  seal: Seal;
  /** How long a refresh can take. */
  patienceMs: number;
}

export async function refreshOnce(
  { results, seal, patienceMs }: RefreshBoard,
  login: Login,
  refresh: () => Promise<Login>,
): Promise<Login> {
  const key = createHash('sha256').update(`${login.accessExpiresAt} ${login.refreshToken}`).digest('base64');
  if (results.add(key, UNDER_WAY, patienceMs / 1000)) {
    try {
      const renewed = await refresh();
      results.set(key, seal.close(renewed), SHARED_FOR_S);
      return renewed;
    } catch (error) {
      results.delete(key);
      throw error;
    }
  }
  while (results.get(key) === UNDER_WAY) await sleep(POLL_MS);
  const shared = validate(loginSchema, seal.open(String(results.get(key) ?? '')));
  if (!shared.ok) throw new Error('a refresh for another request failed');
  return shared.value;
}
