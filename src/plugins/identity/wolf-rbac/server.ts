// What the guard and the public endpoints share: the consumer's Wolf server, and tokens for it.
import { type Context, type Infer, type Reply, reply, type ServiceCall } from '../../../sdk/index.ts';
import { LONGEST_REPLY } from '../../kit/service-call.ts';

export const credentialSchema = {
  type: 'object',
  properties: {
    appid: { type: 'string', default: 'unset', description: "The application's id. No two consumers may share one." },
    server: { type: 'string', default: 'http://127.0.0.1:12180', description: 'The URL of its Wolf server.' },
    header_prefix: {
      type: 'string',
      default: 'X-',
      description: 'The prefix of the headers `UserId`, `Username` and `Nickname`.',
    },
    ssl_verify: { type: 'boolean', description: "Verify the server's certificate. It is off by default." },
  },
} as const;

export type WolfCredential = Infer<typeof credentialSchema>;

const TOKEN = /^V1#([^#]*)#(.*)$/;
const MISSING = reply(401, { message: 'Missing rbac token in request' });
const MALFORMED = reply(401, { message: 'invalid rbac token: parse failed' });

export const TOKEN_HEADER = 'x-rbac-token';
export const TOKEN_ARG = 'rbac_token';

/** What a client sends: Wolf's own token, and the application that it is for. */
export const joinToken = (appid: string, wolfToken: string): string => `V1#${appid}#${wolfToken}`;

export function readToken({ request }: Context): { appid: string; wolfToken: string } | Reply {
  const { headers } = request;
  const token =
    request.arg(TOKEN_ARG) ?? headers.get('authorization') ?? headers.get(TOKEN_HEADER) ?? request.cookie(TOKEN_HEADER);
  if (token === undefined) return MISSING;
  const [, appid, wolfToken] = TOKEN.exec(token) ?? [];
  return appid === undefined || wolfToken === undefined ? MALFORMED : { appid, wolfToken };
}

export function wolfCall(credential: WolfCredential, endpoint: string): ServiceCall {
  return {
    url: `${credential.server}/wolf/rbac/${endpoint}`,
    verifyTls: credential.ssl_verify === true,
    replyLimit: LONGEST_REPLY,
    caller: credential,
  };
}
