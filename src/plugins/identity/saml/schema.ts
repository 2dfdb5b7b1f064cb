import { createPrivateKey, X509Certificate } from 'node:crypto';
import type { Infer, Problem } from '../../../sdk/index.ts';
import { checkServiceUrl } from '../../kit/service-call.ts';
import { sessionSecretFields } from '../session/browser-sessions.ts';

export const samlSchema = {
  type: 'object',
  properties: {
    sp_issuer: { type: 'string', description: "This service's entity id, which assertions must have as audience." },
    idp_uri: { type: 'string', description: "The provider's URL for sign-in and sign-out." },
    idp_cert: { type: 'string', description: "The certificate, in PEM, that verifies the provider's signatures." },
    login_callback_uri: { type: 'string', description: 'The URL or path of the assertion consumer service.' },
    logout_uri: { type: 'string', description: 'The path that signs the user out.' },
    logout_callback_uri: { type: 'string', description: "The URL or path for the provider's logout messages." },
    logout_redirect_uri: { type: 'string', description: 'Where the browser goes after it has signed out.' },
    sp_cert: { type: 'string', description: 'The certificate that the provider knows. It must fit `sp_private_key`.' },
    sp_private_key: {
      type: 'string',
      description: 'The RSA key, in PEM, that signs requests and decrypts assertions.',
    },
    auth_protocol_binding_method: {
      type: 'string',
      enum: ['HTTP-Redirect', 'HTTP-POST'],
      default: 'HTTP-Redirect',
      description: 'How the provider is asked to answer. `HTTP-POST` makes the cookie `SameSite=None; Secure`.',
    },
    ...sessionSecretFields,
  },
  required: [
    'sp_issuer',
    'idp_uri',
    'idp_cert',
    'login_callback_uri',
    'logout_uri',
    'logout_callback_uri',
    'logout_redirect_uri',
    'sp_cert',
    'sp_private_key',
    'secret',
  ],
} as const;

export type SamlConfig = Infer<typeof samlSchema>;

function parsed<T>(parse: () => T): T | undefined {
  try {
    return parse();
  } catch {
    return undefined;
  }
}

const warning = (field: string, cause: string): Problem => ({ field, cause, severity: 'warning' });

/** Only warnings, since APISIX stores such a configuration. Nobody can sign in with it. */
export function* checkSaml(config: SamlConfig): Iterable<Problem> {
  yield* checkServiceUrl('idp_uri', config.idp_uri);
  const key = parsed(() => createPrivateKey(config.sp_private_key));
  const own = parsed(() => new X509Certificate(config.sp_cert));
  if (!parsed(() => new X509Certificate(config.idp_cert))) yield warning('idp_cert', 'is not a certificate in PEM');
  if (key?.asymmetricKeyType !== 'rsa') yield warning('sp_private_key', 'is not an RSA key in PEM');
  if (!own) yield warning('sp_cert', 'is not a certificate in PEM');
  else if (key && !own.checkPrivateKey(key)) yield warning('sp_cert', 'does not fit sp_private_key');
}
