// Amazon Comprehend's DetectToxicContent.
import { type Context, definePlugin, HeaderList, type Infer, type JsonObject } from '../../../sdk/index.ts';
import { canonicalQuery, signAwsRequest } from '../../../sdk/internal.ts';
import { callSettings, checkServiceUrl, connectionFields } from '../../kit/service-call.ts';
import { objectsIn } from '../json.ts';
import { objectFrom, post } from '../service.ts';
import { checkModeField, moderationFields, rolesField } from './schema.ts';
import { segmentsOf } from './segments.ts';
import { type Judge, textModeration } from './text-moderation.ts';
import { CLEAN, MOST_CALLS } from './verdict.ts';

const NAME = 'ai-aws-content-moderation';
/** Comprehend takes 10 segments in a call, and 10 KB in all. */
const MOST_SEGMENTS = 10;
const MOST_CALL_BYTES = 10_000;
const ROLES = ['user', 'tool', 'system', 'assistant'] as const;

const score = (description: string) => ({ description, type: 'number', minimum: 0, maximum: 1 }) as const;
const segmentSize = (what: string) =>
  ({
    description: `Bytes of a ${what} in each segment that is scored.`,
    type: 'integer',
    minimum: 4,
    maximum: 1024,
    default: 1000,
  }) as const;

const schema = {
  type: 'object',
  properties: {
    comprehend: {
      description: 'The service and the account.',
      type: 'object',
      properties: {
        access_key_id: { description: "The key's id.", type: 'string' },
        secret_access_key: { description: "The key's secret.", type: 'string' },
        session_token: { description: 'The token of a temporary key.', type: 'string' },
        region: { description: 'Such as `us-east-1`.', type: 'string', pattern: '^[\\w-]+$' },
        endpoint: { description: "A URL in place of the region's.", type: 'string', pattern: '^https?://' },
        ssl_verify: connectionFields.ssl_verify,
      },
      required: ['access_key_id', 'secret_access_key', 'region'],
    },
    moderation_threshold: { ...score('The highest overall toxicity that passes.'), default: 0.5 },
    moderation_categories: {
      description: 'The highest score that passes, for single labels.',
      type: 'object',
      properties: {
        PROFANITY: score('Profanity.'),
        HATE_SPEECH: score('Hate speech.'),
        INSULT: score('Insults.'),
        HARASSMENT_OR_ABUSE: score('Harassment or abuse.'),
        SEXUAL: score('Sexual content.'),
        VIOLENCE_OR_THREAT: score('Violence or threats.'),
      },
      additionalProperties: false,
    },
    request_check_roles: { ...rolesField, items: { enum: ROLES }, default: ROLES },
    request_check_mode: { ...checkModeField, default: 'all' },
    request_check_length_limit: segmentSize('prompt'),
    response_check_length_limit: segmentSize('reply'),
    ...moderationFields,
  },
  required: ['comprehend'],
} as const;

function comprehendJudge(config: Infer<typeof schema>): Judge {
  const { access_key_id, secret_access_key, session_token, region, endpoint, ssl_verify } = config.comprehend;
  const address = endpoint ?? `https://comprehend.${region}.amazonaws.com`;
  const key = { accesskey: access_key_id, secretkey: secret_access_key, aws_region: region, service: 'comprehend' };
  const settings = callSettings({ ...config, ssl_verify, keepalive_pool: 1 });
  const thresholds = new Map<unknown, number | undefined>(Object.entries(config.moderation_categories ?? {}));

  async function resultsFor(ctx: Context, segments: readonly string[]): Promise<JsonObject[]> {
    const url = new URL(address);
    const body = Buffer.from(JSON.stringify({ LanguageCode: 'en', TextSegments: segments.map((Text) => ({ Text })) }));
    const headers = new HeaderList();
    headers.set('Host', url.host);
    headers.set('Content-Type', 'application/x-amz-json-1.1');
    headers.set('X-Amz-Target', 'Comprehend_20171127.DetectToxicContent');
    if (session_token !== undefined) headers.set('X-Amz-Security-Token', session_token);
    const query = canonicalQuery(url.search.slice(1));
    signAwsRequest({ method: 'POST', path: url.pathname, query, headers, body }, key, new Date());
    const results = objectsIn(objectFrom(await post(ctx, { ...settings, url, headers, body })).ResultList);
    if (results.length < segments.length) throw new Error('the service did not score every segment');
    return results;
  }

  /** The name of a threshold that the result exceeds. */
  function exceededBy({ Labels, Toxicity }: JsonObject): string | undefined {
    const label = objectsIn(Labels).find(({ Name, Score }) => Number(Score) > (thresholds.get(Name) ?? 1));
    if (label) return String(label.Name);
    if (typeof Toxicity !== 'number') throw new Error('a result has no toxicity');
    return Toxicity > config.moderation_threshold ? 'toxicity' : undefined;
  }

  return async (ctx, text, direction) => {
    const size = config[`${direction}_check_length_limit`];
    const perCall = Math.min(MOST_SEGMENTS, Math.floor(MOST_CALL_BYTES / size));
    const segments = segmentsOf(text, size, 'bytes', MOST_CALLS * perCall);
    for (let at = 0; at < segments.length; at += perCall) {
      const exceeded = (await resultsFor(ctx, segments.slice(at, at + perCall))).map(exceededBy).find(Boolean);
      if (exceeded) return { level: 'high', denial: `${direction} body exceeds ${exceeded} threshold` };
    }
    return CLEAN;
  };
}

export const aiAwsContentModeration = definePlugin({
  name: NAME,
  version: 0.1,
  priority: 1031,
  description: 'Refuses prompts and replies that Amazon Comprehend finds toxic.',
  controlsAccess: true,
  schema,
  secretFields: ['comprehend.secret_access_key', 'comprehend.session_token'],
  addressFields: ['comprehend.endpoint'],
  check: ({ comprehend: { endpoint } }) => (endpoint ? checkServiceUrl('comprehend.endpoint', endpoint) : []),
  create: (config, { log }) => textModeration(NAME, config, log, comprehendJudge(config)),
});
