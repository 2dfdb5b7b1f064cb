// Alibaba Cloud's TextModerationPlus.
import { createHmac, randomUUID } from 'node:crypto';
import { type Context, definePlugin, type Infer, RequestState } from '../../../sdk/index.ts';
import { canonicalQuery, percentEncodeByte } from '../../../sdk/internal.ts';
import { callSettings, checkServiceUrl, connectionFields } from '../../kit/service-call.ts';
import { objectOf, objectsIn, stringOf } from '../json.ts';
import { objectFrom, post } from '../service.ts';
import { checkModeField, moderationFields, rolesField } from './schema.ts';
import { segmentsOf } from './segments.ts';
import { type Judge, textModeration } from './text-moderation.ts';
import { higherRisk, isAtLeast, MOST_CALLS, RISK_LEVELS, type RiskLevel, type Verdict } from './verdict.ts';

const NAME = 'ai-aliyun-content-moderation';
const USUAL_DENIAL = 'The content policy does not allow this.';
const FORM_TYPE = { 'Content-Type': 'application/x-www-form-urlencoded' };

const text = (description: string) => ({ description, type: 'string', minLength: 1 }) as const;
const pieceSize = (what: string) =>
  ({ description: `Characters of a ${what} in each call.`, type: 'integer', minimum: 1 }) as const;

const schema = {
  type: 'object',
  properties: {
    endpoint: text("The service's URL."),
    region_id: text('Such as `cn-shanghai`.'),
    access_key_id: text("The key's id."),
    access_key_secret: text("The key's secret."),
    risk_level_bar: { description: 'The lowest level that is refused.', enum: RISK_LEVELS, default: 'high' },
    request_check_roles: { ...rolesField, items: { enum: ['user', 'tool', 'system'] }, default: ['user'] },
    request_check_mode: { ...checkModeField, default: 'last' },
    request_check_service: { ...text('The check for prompts.'), default: 'llm_query_moderation' },
    request_check_length_limit: { ...pieceSize('prompt'), default: 2000 },
    response_check_service: { ...text('The check for replies.'), default: 'llm_response_moderation' },
    response_check_length_limit: { ...pieceSize('reply'), default: 5000 },
    ...moderationFields,
    keepalive_pool: { ...connectionFields.keepalive_pool, default: 30 },
    ssl_verify: connectionFields.ssl_verify,
  },
  required: ['endpoint', 'region_id', 'access_key_id', 'access_key_secret'],
} as const;

/** The service relates the pieces of one exchange by this id. */
const sessionIds = new RequestState<string>();

/** Alibaba Cloud's RPC signature, version 1.0, which escapes and orders arguments as AWS does. */
function signedForm(members: Record<string, string>, secret: string): string {
  const form = canonicalQuery(new URLSearchParams(members).toString());
  const statement = `POST&%2F&${form.replace(/[%&=]/g, percentEncodeByte)}`;
  return `${form}&Signature=${encodeURIComponent(createHmac('sha1', `${secret}&`).update(statement).digest('base64'))}`;
}

function aliyunJudge(config: Infer<typeof schema>): Judge {
  const settings = callSettings(config);

  async function judgePiece(ctx: Context, content: string, service: string): Promise<Verdict> {
    const sessionId = sessionIds.get(ctx) ?? randomUUID();
    sessionIds.set(ctx, sessionId);
    const members = {
      Action: 'TextModerationPlus',
      Version: '2022-03-02',
      Format: 'JSON',
      RegionId: config.region_id,
      Service: service,
      ServiceParameters: JSON.stringify({ sessionId, content }),
      AccessKeyId: config.access_key_id,
      SignatureMethod: 'HMAC-SHA1',
      SignatureVersion: '1.0',
      SignatureNonce: randomUUID(),
      Timestamp: new Date().toISOString().replace(/\.\d+/, ''),
    };
    const body = signedForm(members, config.access_key_secret);
    const answer = await post(ctx, { ...settings, url: new URL('/', config.endpoint), headers: FORM_TYPE, body });
    const { Code, Data } = objectFrom(answer);
    const { RiskLevel: named, Advice } = objectOf(Data);
    const level = RISK_LEVELS.find((name) => name === named);
    if (level === undefined) throw new Error(`the service's reply has no risk level, and the code ${Number(Code)}`);
    if (!isAtLeast(level, config.risk_level_bar)) return { level };
    return { level, denial: stringOf(objectsIn(Advice)[0]?.Answer) ?? USUAL_DENIAL };
  }

  return async (ctx, whole, direction) => {
    const pieces = segmentsOf(whole, config[`${direction}_check_length_limit`], 'characters', MOST_CALLS);
    let level: RiskLevel = 'none';
    for (const piece of pieces.filter((each) => /\S/.test(each))) {
      const verdict = await judgePiece(ctx, piece, config[`${direction}_check_service`]);
      if (verdict.denial !== undefined) return verdict;
      level = higherRisk(level, verdict.level);
    }
    return { level };
  };
}

export const aiAliyunContentModeration = definePlugin({
  name: NAME,
  version: 0.1,
  priority: 1029,
  description: "Refuses prompts and replies that Alibaba Cloud's moderation finds risky.",
  controlsAccess: true,
  schema,
  secretFields: ['access_key_secret'],
  addressFields: ['endpoint'],
  check: ({ endpoint }) => checkServiceUrl('endpoint', endpoint),
  create: (config, { log }) => textModeration(NAME, config, log, aliyunJudge(config)),
});
