import {
  type Context,
  checkRegex,
  compileRegex,
  definePlugin,
  parseJson,
  type Regex,
  reply,
  under,
} from '../../sdk/index.ts';
import { compileJsonLocator } from '../../sdk/internal.ts';
import { EXTERNAL_USER } from '../kit/external-user.ts';

type Parser = (value: unknown) => readonly unknown[];
/** The values that the caller has for a label. */
type Labels = (name: string) => readonly unknown[];

const UNAUTHENTICATED = reply(401, { message: 'Missing authentication.' });
const BAD_PATH = "must be a JSONPath of at most 256 characters, with only names, *, .., [N], [N:M] and ['name']";

const labelsSchema = {
  type: 'object',
  minProperties: 1,
  additionalProperties: { type: 'array', minItems: 1, items: { type: 'string' } },
} as const;

const asList: Parser = (value) => (Array.isArray(value) ? value : []);
const asJsonList: Parser = (value) => (typeof value === 'string' ? asList(parseJson(value)) : []);

const byShape: Parser = (value) => {
  if (typeof value !== 'string') return asList(value);
  return value.startsWith('[') ? asJsonList(value) : value.split(',').map((part) => part.trim());
};

function split(text: string, separator: Regex): string[] {
  const parts: string[] = [];
  let start = 0;
  for (let from = 0; from < text.length; ) {
    const match = separator.exec(text, from);
    if (match === undefined) break;
    const length = match.captures[0]?.length ?? 0;
    from = match.index + Math.max(length, 1);
    if (length === 0) continue;
    parts.push(text.slice(start, match.index));
    start = from;
  }
  return [...parts, text.slice(start)].map((part) => part.trim());
}

function parserFor(name: string | undefined, separator = ','): Parser {
  if (name === 'table') return asList;
  if (name === 'json') return asJsonList;
  if (name === undefined) return byShape;
  const regex = compileRegex(separator);
  return (value) => (typeof value === 'string' ? split(value, regex) : []);
}

/** Nothing if the path is bad. */
function queryOf(path: string): ((root: unknown) => unknown[]) | undefined {
  try {
    const locate = compileJsonLocator(`.${path.replace(/^\$\.?/, '')}`);
    return (root) => locate(root).map(({ value }) => value);
  } catch {
    return undefined;
  }
}

function hasAny(labels: Labels, wanted: readonly [string, readonly unknown[]][]): boolean {
  return wanted.some(([name, values]) => labels(name).some((value) => values.includes(value)));
}

export const acl = definePlugin({
  name: 'acl',
  version: 0.1,
  priority: 2410,
  controlsAccess: true,
  description: 'Access control list: allows or denies a request by the labels of its consumer or single sign-on user.',
  schema: {
    type: 'object',
    properties: {
      allow_labels: { ...labelsSchema, description: 'Values by label. Only a caller with one of them is admitted.' },
      deny_labels: { ...labelsSchema, description: 'Values by label. A caller with any of them is refused.' },
      rejected_code: {
        type: 'integer',
        minimum: 200,
        maximum: 999,
        default: 403,
        description: 'The status of a refusal.',
      },
      rejected_msg: { type: 'string', description: 'The message of a refusal.' },
      external_user_label_field: {
        type: 'string',
        minLength: 1,
        default: 'groups',
        description: 'A JSONPath, without filters, to the one label of a user who is no consumer.',
      },
      external_user_label_field_key: {
        type: 'string',
        minLength: 1,
        description: "That label's name in the lists. By default, the path itself.",
      },
      external_user_label_field_parser: {
        type: 'string',
        enum: ['segmented_text', 'json', 'table'],
        description:
          "The format of that label's values: separated text, a JSON list in text, or a list. By default, any.",
      },
      external_user_label_field_separator: {
        type: 'string',
        minLength: 1,
        description: 'The regex between the values of `segmented_text`.',
      },
    },
    anyOf: [{ required: ['allow_labels'] }, { required: ['deny_labels'] }],
  },

  *check(config) {
    const { external_user_label_field_parser: parser, external_user_label_field_separator: separator } = config;
    const field = 'external_user_label_field_separator';
    if (!queryOf(config.external_user_label_field)) yield { field: 'external_user_label_field', cause: BAD_PATH };
    if (parser === 'segmented_text')
      yield* under(field, separator ? checkRegex(separator) : [{ field: '', cause: 'is required for segmented_text' }]);
    else if (separator) yield { field, cause: 'has effect only with the parser segmented_text', severity: 'warning' };
  },

  create(config) {
    const { external_user_label_field: path, external_user_label_field_key: userLabel = path } = config;
    const query = queryOf(path);
    if (!query) throw new Error(`external_user_label_field: ${BAD_PATH}`);
    const parse = parserFor(config.external_user_label_field_parser, config.external_user_label_field_separator);
    const denied = Object.entries(config.deny_labels ?? {});
    const allowed = config.allow_labels && Object.entries(config.allow_labels);
    const refused = reply(config.rejected_code, { message: config.rejected_msg ?? 'The consumer is forbidden.' });

    const labelsOf = ({ identity, assignedVars }: Context): Labels | undefined => {
      if (identity) return (name) => byShape(identity.consumer.labels?.[name]);
      const user = assignedVars?.get(EXTERNAL_USER);
      if (!user) return undefined;
      const found = query(user);
      // As in APISIX, a list among several matches counts whatever the parser is.
      const values = found.flatMap((one) => (found.length > 1 && Array.isArray(one) ? one : parse(one)));
      return (name) => (name === userLabel ? values : []);
    };

    return {
      access(ctx) {
        const labels = labelsOf(ctx);
        if (labels === undefined) return UNAUTHENTICATED;
        return hasAny(labels, denied) || (allowed && !hasAny(labels, allowed)) ? refused : undefined;
      },
    };
  },
});
