// Google Cloud Secret Manager, with a service account.
import { readFile, stat } from 'node:fs/promises';
import { isObject, parseJson } from '../../base/json.ts';
import { describeFault } from '../../base/problem.ts';
import { validate } from '../../base/validate.ts';
import { googleAccountSchema, type ManagerSettings } from '../../model/secret-manager.ts';
import { GoogleToken } from '../../sdk/cloud/google-token.ts';
import { callManager, type ReadSecret, unexpected } from './call.ts';

type Account = NonNullable<ManagerSettings<'gcp'>['auth_config']>;

const ENTRIES_URI = 'https://secretmanager.googleapis.com/v1';
const MOST_FILE_BYTES = 64 * 1024;

async function readAccount(path: string): Promise<Account> {
  const file = await stat(path);
  if (!file.isFile() || file.size > MOST_FILE_BYTES) throw new Error('auth_file must be a file of at most 64 KiB');
  const checked = validate(googleAccountSchema, parseJson(await readFile(path, 'utf8')));
  if (checked.ok) return checked.value;
  throw new Error(`auth_file: ${checked.faults.map(describeFault).join('; ')}`);
}

export function gcpReader({ auth_config, auth_file = '', ssl_verify: verifyTls }: ManagerSettings<'gcp'>): ReadSecret {
  let signedIn: { account: string; token: GoogleToken } | undefined;
  return async (name, signal) => {
    // The file is read each time, so that a new key needs no restart.
    const account = auth_config ?? (await readAccount(auth_file));
    if (signedIn?.account !== JSON.stringify(account))
      signedIn = { account: JSON.stringify(account), token: new GoogleToken(account, { verifyTls }) };
    const { token } = signedIn;
    const secret = `projects/${encodeURIComponent(account.project_id)}/secrets/${encodeURIComponent(name)}`;
    const url = `${(account.entries_uri ?? ENTRIES_URI).replace(/\/+$/, '')}/${secret}/versions/latest:access`;
    const headers = { authorization: await token.authorization() };
    const { status, body } = await callManager({ url, headers, signal, verifyTls });
    if (status === 200 && isObject(body?.payload))
      return Buffer.from(String(body.payload.data ?? ''), 'base64').toString();
    // The precondition that fails is that the version is neither disabled nor destroyed.
    if (isObject(body?.error) && (status === 404 || body.error.status === 'FAILED_PRECONDITION')) return undefined;
    if (status === 401) token.forget();
    throw unexpected('Google Cloud', status);
  };
}
