import { networkInterfaces } from 'node:os';
import { definePlugin } from '../../sdk/index.ts';
import { batchFields } from '../kit/batch/options.ts';
import { HOSTNAME } from '../kit/request-stats.ts';
import { checkUrl, HTTP_CONCURRENCY, post, verifyField } from '../kit/sinks/http.ts';
import { checkFormats } from './entry/format.ts';
import { checkEntry, entryFields, loggerMetadataSchema } from './entry/options.ts';
import { createLogger, type Line } from './logger.ts';
import { CLS_PATH, encodeLog, encodeLogGroups, signUpload } from './wire/cls.ts';

interface EncodedLog extends Line {
  bytes: Buffer;
}

function ownAddress(): string {
  const addresses = Object.values(networkInterfaces()).flatMap((list) => list ?? []);
  return addresses.find(({ internal, family }) => !internal && family === 'IPv4')?.address ?? HOSTNAME;
}

export const tencentCloudCls = definePlugin({
  name: 'tencent-cloud-cls',
  version: 0.1,
  priority: 397,
  description: "Sends an entry for each request to a topic of Tencent Cloud's Log Service.",
  schema: {
    type: 'object',
    properties: {
      cls_host: { description: "The region's API host, with a port if it needs one.", type: 'string' },
      cls_topic: { description: "The topic's id.", type: 'string' },
      scheme: { description: 'How to reach the host.', enum: ['http', 'https'], default: 'https' },
      ssl_verify: verifyField(true),
      secret_id: { description: "The API key's SecretId.", type: 'string' },
      secret_key: { description: "The API key's SecretKey.", type: 'string' },
      sample_ratio: {
        description: 'The share of requests that are logged.',
        type: 'number',
        minimum: 0.00001,
        maximum: 1,
        default: 1,
      },
      global_tag: {
        description: 'Fixed members for every entry. They replace those of the same name.',
        type: 'object',
      },
      ...entryFields,
      ...batchFields('tencent-cloud-cls'),
    },
    required: ['cls_host', 'cls_topic', 'secret_id', 'secret_key'],
  },
  metadataSchema: loggerMetadataSchema,
  checkMetadata: checkFormats,
  secretFields: ['secret_key'],
  addressFields: ['cls_host'],
  *check(config) {
    const isHost = !config.cls_host.includes('/') && checkUrl('', `http://${config.cls_host}`).length === 0;
    if (!isHost) yield { field: 'cls_host', cause: 'must be a host or host:port, with no scheme or path' };
    yield* checkEntry(config);
  },
  create(config, scope) {
    const url = `${config.scheme}://${config.cls_host}${CLS_PATH}?topic_id=${encodeURIComponent(config.cls_topic)}`;
    const source = ownAddress();
    return createLogger({
      plugin: 'tencent-cloud-cls',
      config,
      scope,
      accepts: () => Math.random() < config.sample_ratio,
      encode({ entry }): EncodedLog {
        const bytes = encodeLog({ ...entry, ...config.global_tag }, Date.now());
        return { text: '', bytes, extraBytes: bytes.length };
      },
      sink: {
        concurrency: HTTP_CONCURRENCY,
        send: (logs) =>
          post({
            url,
            headers: {
              'Content-Type': 'application/x-protobuf',
              Authorization: signUpload(config.secret_id, config.secret_key, Date.now()),
            },
            body: encodeLogGroups(
              logs.map(({ bytes }) => bytes),
              source,
            ),
            verifyTls: config.ssl_verify,
          }),
      },
    });
  },
});
