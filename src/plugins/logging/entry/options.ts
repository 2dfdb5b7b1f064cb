import { checkCondition, type Fault, type Infer, type Problem, under } from '../../../sdk/index.ts';
import { pendingField } from '../../kit/batch/options.ts';
import { checkFormats } from './format.ts';

const USUAL_BODY_BYTES = 524_288;
const LONGEST_BODY_BYTES = 8 * 1024 * 1024;

export const formatFields = {
  log_format: {
    description: 'The entry, in place of the default one. A value that starts with `$` is a variable.',
    type: 'object',
  },
  log_format_extra: { description: 'Members to add to the default entry, written as in `log_format`.', type: 'object' },
} as const;

const condition = { type: 'array', minItems: 1 } as const;
const bodyBytes = { type: 'integer', minimum: 1, default: USUAL_BODY_BYTES } as const;

export const entryFields = {
  ...formatFields,
  include_req_body: { description: "Log the request's body.", type: 'boolean', default: false },
  include_req_body_expr: { ...condition, description: "Log the request's body only if this holds." },
  max_req_body_bytes: { ...bodyBytes, description: "How much of the request's body is logged." },
  include_resp_body: { description: "Log the reply's body.", type: 'boolean', default: false },
  include_resp_body_expr: { ...condition, description: "Log the reply's body only if this holds." },
  max_resp_body_bytes: { ...bodyBytes, description: "How much of the reply's body is logged." },
} as const;

export const loggerMetadataSchema = { type: 'object', properties: { ...formatFields, ...pendingField } } as const;

export type EntryConfig = Partial<Infer<{ type: 'object'; properties: typeof entryFields }>>;
export type LoggerMetadata = Infer<typeof loggerMetadataSchema>;

export const bodyLimit = (asked = USUAL_BODY_BYTES): number => Math.min(asked, LONGEST_BODY_BYTES);

export function* checkEntry(config: EntryConfig): Iterable<Fault | Problem> {
  yield* checkFormats(config);
  for (const side of ['req', 'resp'] as const) {
    const vars = config[`include_${side}_body_expr`];
    if (vars) yield* under(`include_${side}_body_expr`, checkCondition(vars));
    if ((config[`max_${side}_body_bytes`] ?? 0) > LONGEST_BODY_BYTES) {
      yield { field: `max_${side}_body_bytes`, severity: 'warning', cause: `is lowered to ${LONGEST_BODY_BYTES}` };
    }
  }
}
