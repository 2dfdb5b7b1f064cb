import { readFile, stat } from 'node:fs/promises';
import { definePlugin, type Infer, isObject, parseJson, variable } from '../../sdk/index.ts';
import { type GoogleAccount, GoogleToken, parseGoogleAccount } from '../../sdk/internal.ts';
import { batchFields } from '../kit/batch/options.ts';
import { checkUrl, HTTP_CONCURRENCY, isTransient, post, verifyField } from '../kit/sinks/http.ts';
import { checkFormats } from './entry/format.ts';
import { formatFields, loggerMetadataSchema } from './entry/options.ts';
import type { Recorded } from './entry/recorder.ts';
import { isAllowed } from './file/allowed-files.ts';
import { createLogger, type Line, textsOf } from './logger.ts';

const ENTRIES_URI = 'https://logging.googleapis.com/v2/entries:write';
const SCOPES = ['logging.read', 'logging.write', 'logging.admin', 'cloud-platform'];
const LABELS = { source: 'apache-apisix-google-cloud-logging' };
const LONGEST_KEY_FILE = 64 * 1024;
const UNAUTHORIZED = 401;

const scopes = { type: 'array', items: { type: 'string' }, minItems: 1, uniqueItems: true } as const;

const accountSchema = {
  description: 'The service account.',
  type: 'object',
  properties: {
    client_email: { description: 'Its address.', type: 'string' },
    private_key: { description: 'Its RSA key, in PEM form.', type: 'string' },
    project_id: { description: 'The project that holds the log.', type: 'string' },
    token_uri: { description: 'Where to get tokens.', type: 'string', default: 'https://oauth2.googleapis.com/token' },
    entries_uri: { description: 'Where to post entries.', type: 'string', default: ENTRIES_URI },
    scope: {
      ...scopes,
      description: 'The scopes to ask for.',
      default: SCOPES.map((name) => `https://www.googleapis.com/auth/${name}`),
    },
    scopes: { ...scopes, description: 'An alias of `scope`. If both are set, `scope` wins.' },
  },
  required: ['client_email', 'private_key', 'project_id'],
} as const;

type Account = GoogleAccount & Pick<Infer<typeof accountSchema>, 'project_id' | 'entries_uri'>;

async function readAccount(path: string): Promise<Account> {
  const stats = await stat(path);
  if (!stats.isFile() || stats.size > LONGEST_KEY_FILE) throw new Error('auth_file is not a key file');
  const text = await readFile(path, 'utf8');
  const { project_id, ...account } = parseGoogleAccount(text);
  if (project_id === undefined) throw new Error('auth_file has no project_id');
  const file = parseJson(text);
  const entries_uri = isObject(file) && typeof file.entries_uri === 'string' ? file.entries_uri : ENTRIES_URI;
  return { ...account, project_id, entries_uri };
}

function payloadOf({ entry, parts }: Recorded): object {
  if (!parts) return { jsonPayload: entry };
  const { request, response, client_ip, upstream, latency, route_id, service_id } = parts.standard;
  return {
    httpRequest: {
      requestMethod: request.method,
      requestUrl: request.url,
      requestSize: request.size,
      status: response.status,
      responseSize: response.size,
      // A list here would make Google refuse the whole batch.
      userAgent: [request.headers['user-agent']].flat()[0],
      remoteIp: client_ip,
      serverIp: upstream,
      latency: `${(latency / 1000).toFixed(3)}s`,
    },
    jsonPayload: { ...parts.extra, route_id, service_id },
  };
}

export const googleCloudLogging = definePlugin({
  name: 'google-cloud-logging',
  version: 0.1,
  priority: 407,
  description: 'Sends an entry for each request to Google Cloud Logging.',
  schema: {
    type: 'object',
    properties: {
      auth_config: accountSchema,
      auth_file: {
        description: "The path of the service account's key file, in place of `auth_config`.",
        type: 'string',
      },
      ssl_verify: verifyField(true),
      resource: {
        description: 'The monitored resource of each entry.',
        type: 'object',
        properties: {
          type: { description: 'Its type.', type: 'string' },
          labels: { description: 'Its labels.', type: 'object' },
        },
        required: ['type'],
        default: { type: 'global' },
      },
      log_id: { description: "The log's id, URL-encoded.", type: 'string', default: 'apisix.apache.org%2Flogs' },
      ...formatFields,
      ...batchFields('google-cloud-logging'),
    },
    oneOf: [{ required: ['auth_config'] }, { required: ['auth_file'] }],
  },
  metadataSchema: loggerMetadataSchema,
  attributesSchema: {
    type: 'object',
    properties: {
      allowed_files: {
        description:
          'The files that an object in a namespace may name as `auth_file`. An item that ends in `/` allows all below that folder.',
        type: 'array',
        items: { type: 'string', minLength: 1 },
        default: [],
      },
    },
  },
  checkMetadata: checkFormats,
  secretFields: ['auth_config.private_key'],
  addressFields: ['auth_config.token_uri', 'auth_config.entries_uri'],
  check: (config) => [
    ...checkUrl('auth_config.token_uri', config.auth_config?.token_uri),
    ...checkUrl('auth_config.entries_uri', config.auth_config?.entries_uri),
    ...checkFormats(config),
  ],
  create(config, scope) {
    const { auth_config: written, auth_file: path = '', ssl_verify: verifyTls, resource } = config;
    const readRequestId = variable('request_id');
    let session: Promise<{ account: Account; token: GoogleToken }> | undefined;

    async function loadAccount(): Promise<Account> {
      if (written) return { ...written, scope: written.scopes ?? written.scope };
      // A tenant could otherwise write logs with the operator's account.
      if (scope.owner.origin.namespace !== '' && !isAllowed(path, scope.attributes.allowed_files))
        throw new Error('auth_file is not in plugin_attr.google-cloud-logging.allowed_files');
      return readAccount(path);
    }

    async function send(lines: Line[]): Promise<void> {
      session ??= loadAccount().then((account) => ({ account, token: new GoogleToken(account, { verifyTls }) }));
      // After a failure the file is read again, since its key may have been replaced.
      const forget = (error: unknown): never => {
        session = undefined;
        throw error;
      };
      const { account, token } = await session.catch(forget);
      const headers = { 'Content-Type': 'application/json', Authorization: await token.authorization().catch(forget) };
      // The project may be known only now, so the log's name goes into the entries' text.
      const start = `{"logName":${JSON.stringify(`projects/${account.project_id}/logs/${config.log_id}`)},`;
      const entries = textsOf(lines).map((text) => start + text.slice(1));
      await post(
        {
          url: account.entries_uri,
          headers,
          body: `{"entries":[${entries.join(',')}],"partialSuccess":false}`,
          verifyTls,
        },
        {
          mayRetry: (status) => status === UNAUTHORIZED || isTransient(status),
          inspect({ status }) {
            if (status === UNAUTHORIZED) token.forget();
          },
        },
      );
    }

    return createLogger({
      plugin: 'google-cloud-logging',
      config,
      scope,
      encode(recorded, ctx) {
        const common = { labels: LABELS, timestamp: new Date().toISOString(), resource, insertId: readRequestId(ctx) };
        return { text: JSON.stringify({ ...payloadOf(recorded), ...common }) };
      },
      sink: { concurrency: HTTP_CONCURRENCY, send },
    });
  },
});
