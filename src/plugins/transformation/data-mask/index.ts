import { checkRegex, definePlugin, type Fault, messageOf, under } from '../../../sdk/index.ts';
import type { InternalPhases } from '../../../sdk/internal.ts';
import { checkHeaderName } from '../../kit/header-names.ts';
import { bodyMasks, MASK } from '../../kit/masking.ts';
import { readIfRoom } from '../../kit/optional-body.ts';
import {
  compileJsonRule,
  compileRule,
  looksLikeJson,
  maskArgs,
  maskHeaders,
  maskJson,
  ruleSchema,
  type WrittenRule,
} from './rules.ts';

const isForJson = ({ type, body_format }: WrittenRule): boolean => type === 'body' && body_format === 'json';

function* checkRule(rule: WrittenRule): Generator<Fault> {
  const { type, body_format, name, action, regex, value } = rule;
  if (type === 'body' && !body_format) yield { field: 'body_format', cause: 'is required with the type body' };
  if (action !== 'remove' && value === undefined) yield { field: 'value', cause: `is required with ${action}` };
  if (action === 'regex' && regex === undefined) yield { field: 'regex', cause: 'is required with regex' };
  if (regex !== undefined) yield* under('regex', checkRegex(regex));
  if (type === 'header') yield* checkHeaderName('name', name);
  try {
    if (isForJson(rule)) compileJsonRule({ ...rule, action: 'remove' });
  } catch (error) {
    yield { field: 'name', cause: messageOf(error) };
  }
}

export const dataMask = definePlugin({
  name: 'data-mask',
  version: 0.1,
  priority: 1500,
  description: 'Masks sensitive data of a request in logs and traces. The backend still gets it.',
  schema: {
    type: 'object',
    properties: {
      request: { description: 'The rules, which apply in order.', type: 'array', items: ruleSchema },
      max_body_size: {
        description: 'The longest body that is masked, in bytes. A longer one is logged as `******`.',
        type: 'integer',
        exclusiveMinimum: 0,
        default: 1024 * 1024,
      },
      max_req_post_args: {
        description: 'How many fields of a form are logged. 0 is all.',
        type: 'integer',
        minimum: 0,
        default: 100,
      },
    },
  },
  *check({ request = [] }) {
    for (const [at, rule] of request.entries()) yield* under(`request[${at}]`, [...checkRule(rule)]);
  },
  create({ request: rules = [], max_body_size: longest, max_req_post_args: mostFields }): InternalPhases {
    const ofQuery = rules.filter(({ type }) => type === 'query').map(compileRule);
    const ofHeaders = rules.filter(({ type }) => type === 'header').map(compileRule);
    const ofForm = rules.filter((rule) => rule.type === 'body' && !isForJson(rule)).map(compileRule);
    const ofJson = rules.filter(isForJson).map(compileJsonRule);
    const masksBodies = ofForm.length + ofJson.length > 0;

    function maskForm(text: string): string {
      if (ofForm.length === 0) return text;
      const isCut = mostFields > 0 && !looksLikeJson(text);
      return maskArgs(isCut ? text.split('&', mostFields).join('&') : text, ofForm);
    }

    function maskBody(bytes: Buffer): Buffer {
      return Buffer.from(bytes.length > longest ? MASK : maskForm(maskJson(bytes.toString(), ofJson)));
    }

    return {
      access({ request }) {
        // A logger may keep only the start of a body, and JSON can be masked only whole.
        const fits = ofJson.length > 0 && Number(request.headers.get('content-length')) <= longest;
        return fits ? readIfRoom(request, longest).then(() => {}) : undefined;
      },
      before_log(ctx) {
        const { request } = ctx;
        maskHeaders(request.headers, ofHeaders);
        const mark = request.target.indexOf('?');
        if (ofQuery.length > 0) request.query = maskArgs(request.query, ofQuery);
        if (ofQuery.length > 0 && mark >= 0) {
          const query = maskArgs(request.target.slice(mark + 1), ofQuery);
          request.target = request.target.slice(0, query === '' ? mark : mark + 1) + query;
        }
        if (!masksBodies) return;
        request.body &&= maskBody(request.body);
        bodyMasks.set(ctx, [...(bodyMasks.get(ctx) ?? []), maskBody]);
      },
    };
  },
});
