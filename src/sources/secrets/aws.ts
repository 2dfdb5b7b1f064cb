// AWS Secrets Manager's GetSecretValue.
import type { ManagerSettings } from '../../model/secret-manager.ts';
import { signAwsRequest } from '../../sdk/cloud/sigv4.ts';
import { HeaderList } from '../../sdk/headers.ts';
import { callManager, type ReadSecret, unexpected } from './call.ts';

/** The second is the answer for a secret that is scheduled for deletion. */
const GONE = /(^|#)(ResourceNotFoundException|InvalidRequestException)$/;

export function awsReader(settings: ManagerSettings<'aws'>): ReadSecret {
  const { access_key_id, secret_access_key, session_token, region = 'us-east-1', endpoint_url } = settings;
  const url = new URL(endpoint_url ?? `https://secretsmanager.${region}.amazonaws.com`);
  const key = { accesskey: access_key_id, secretkey: secret_access_key, aws_region: region, service: 'secretsmanager' };
  return async (name, signal) => {
    const headers = new HeaderList();
    headers.set('Host', url.host);
    headers.set('Content-Type', 'application/x-amz-json-1.1');
    headers.set('X-Amz-Target', 'secretsmanager.GetSecretValue');
    if (session_token) headers.set('X-Amz-Security-Token', session_token);
    const request = { method: 'POST', headers, body: Buffer.from(JSON.stringify({ SecretId: name })) };
    signAwsRequest({ ...request, path: url.pathname, query: '' }, key, new Date());
    const { status, body } = await callManager({ ...request, url, signal, idempotent: true });
    if (status === 200 && typeof body?.SecretString === 'string') return body.SecretString;
    if (status === 200 && typeof body?.SecretBinary === 'string')
      return Buffer.from(body.SecretBinary, 'base64').toString();
    if ((status === 400 || status === 404) && GONE.test(String(body?.__type))) return undefined;
    throw unexpected('AWS', status);
  };
}
