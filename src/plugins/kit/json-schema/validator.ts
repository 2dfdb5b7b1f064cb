// Compiles a user's JSON Schema.
import { Ajv, type ValidateFunction } from 'ajv';
import {
  compileRegex,
  describeFault,
  isObject,
  type JsonObject,
  messageOf,
  type Problem,
  RegexLimitError,
} from '../../../sdk/index.ts';
import { Meter } from './meter.ts';
import { reasonFor } from './reasons.ts';
import { FORMATS, METER, type RequestPart, SchemaCopier } from './schema-copier.ts';

/** Gives the reason why a value does not fit, and fills in the schema's defaults. */
export type Validator = (value: unknown, bodyBytes: number) => string | undefined;

const STEPS_PER_MATCH = 20;
const MOST_PROBLEMS = 10;

/** The same text for equal values, whatever the order of their members. */
function canonical(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(canonical)}]`;
  if (!isObject(value)) return JSON.stringify(value);
  const names = Object.keys(value).sort();
  return `{${names.map((name) => `${JSON.stringify(name)}:${canonical(value[name])}`)}}`;
}

/** Ajv keeps all that it compiles, so each schema has its own, which goes when the validator does. */
function compileCopy(copy: JsonObject, meter: Meter): ValidateFunction {
  const boundedRegex = (pattern: string): { test(text: string): boolean; toString(): string } => {
    const regex = compileRegex(pattern);
    return {
      test(text): boolean {
        meter.spend(STEPS_PER_MATCH);
        return regex.test(text);
      },
      // Ajv tells patterns apart by this.
      toString: () => `/${pattern}/`,
    };
  };
  const ajv = new Ajv({
    meta: false,
    validateSchema: false,
    strict: false,
    logger: false,
    verbose: true,
    ownProperties: true,
    useDefaults: true,
    inlineRefs: false,
    loopRequired: 16,
    loopEnum: 16,
    formats: FORMATS,
    code: { regExp: Object.assign(boundedRegex, { code: 'compileRegex' }), optimize: false },
  });
  ajv.addKeyword({
    keyword: METER,
    before: '$ref',
    errors: false,
    validate(defaultBytes: number): boolean {
      meter.spend(1, defaultBytes);
      return true;
    },
  });
  // Ajv's own `uniqueItems` compares every pair of items.
  ajv.removeKeyword('uniqueItems').addKeyword({
    keyword: 'uniqueItems',
    type: 'array',
    schemaType: 'boolean',
    errors: false,
    validate(isWanted: boolean, items: unknown[]): boolean {
      const seen = new Set<string>();
      for (const item of isWanted ? items : []) {
        meter.spend(1);
        const text = canonical(item);
        if (seen.has(text)) return false;
        seen.add(text);
      }
      return true;
    },
  });
  // In binary fractions, 1.13 is not quite a multiple of 0.01.
  ajv.removeKeyword('multipleOf').addKeyword({
    keyword: 'multipleOf',
    type: 'number',
    schemaType: 'number',
    errors: false,
    error: { message: ({ schema }) => `must be multiple of ${schema}` },
    validate(step: number, value: number): boolean {
      const times = value / step;
      const slack = Number.isInteger(step) ? 0 : Math.abs(times) * 2 * Number.EPSILON;
      return Math.abs(times - Math.round(times)) <= slack;
    },
  });
  return ajv.compile(copy);
}

const isError = ({ severity }: Problem): boolean => severity === 'error';

export function checkSchema(schema: JsonObject, requestPart: RequestPart): Problem[] {
  try {
    const { copy, problems } = new SchemaCopier(schema, requestPart);
    if (problems.some(isError)) return problems.filter(isError).slice(0, MOST_PROBLEMS);
    compileCopy(copy, new Meter());
    return problems.slice(0, MOST_PROBLEMS);
  } catch (error) {
    return [{ severity: 'error', field: '', cause: messageOf(error) }];
  }
}

/** Throws if `checkSchema` would find an error. Validators may share a meter, which the caller then starts. */
export function compileSchema(schema: JsonObject, requestPart: RequestPart, sharedMeter?: Meter): Validator {
  const { copy, problems } = new SchemaCopier(schema, requestPart);
  const fault = problems.find(isError);
  if (fault) throw new Error(describeFault(fault));
  const meter = sharedMeter ?? new Meter();
  const validate = compileCopy(copy, meter);
  return (value, bodyBytes) => {
    if (!sharedMeter) meter.start(bodyBytes);
    try {
      if (validate(value)) return undefined;
      // Ajv lists the failures of each choice before that of the whole.
      const error = validate.errors?.at(-1);
      return error ? reasonFor(error, value) : 'is not valid';
    } catch (error) {
      if (error instanceof RangeError || error instanceof RegexLimitError)
        return 'the request is too costly to validate';
      // Ajv's comparison calls `valueOf` and `toString`, which a body may have replaced with data.
      if (error instanceof TypeError) return 'the request holds a value that cannot be compared';
      throw error;
    } finally {
      // Ajv's errors refer to the body, and would keep it in memory.
      validate.errors = null;
    }
  };
}
