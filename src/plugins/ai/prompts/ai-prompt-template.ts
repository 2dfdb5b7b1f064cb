import { definePlugin, type Fault, isObject, type Reply, reply } from '../../../sdk/index.ts';
import { writeJson } from '../json.ts';
import { bodySizeField, readPrompt, refusePrompt, writePrompt } from '../prompt.ts';
import type { Body } from '../protocols/protocol.ts';
import { messageSchema } from './message-schema.ts';

const PLACEHOLDER = /\{\{ *([A-Za-z_][\w.]*) *\}\}|\{\* *([A-Za-z_][\w.]*) *\*\}/g;
/** APISIX runs these as Lua. */
const CODE = /\{[{*%(]/;
const APISIX_OBJECT = /\{[{*] *_(?:ctx|body)\b/;
const LONGEST_BODY = bodySizeField.default;
const LONGEST_QUOTED_NAME = 128;
const NO_NAME = reply(400, { message: 'template name is missing in request.' });
const TOO_LONG = { status: 413, cause: `the filled template is longer than ${LONGEST_BODY} characters` };

type TextChange = (text: string, field: string) => string;

function mapMembers(object: Body, change: TextChange, field: string): Body {
  const mapValue = (value: unknown, at: string): unknown => {
    if (typeof value === 'string') return change(value, at);
    if (Array.isArray(value)) return value.map((item, index) => mapValue(item, `${at}[${index}]`));
    return isObject(value) ? mapMembers(value, change, at) : value;
  };
  return Object.fromEntries(Object.entries(object).map(([name, value]) => [name, mapValue(value, `${field}.${name}`)]));
}

function textAt(values: Body, path: string): string {
  let value: unknown = values;
  for (const name of path.split('.')) value = isObject(value) && Object.hasOwn(value, name) ? value[name] : undefined;
  if (value === undefined || value === null) return '';
  return typeof value === 'string' ? value : writeJson(value);
}

/** Values go into the parsed template, so none can add a message or a member. Nothing if the result is too long. */
function fill(template: Body, values: Body): Body | undefined {
  let length = 0;
  const textFor = (_: string, name: string | undefined, rawName: string | undefined): string => {
    const text = length > LONGEST_BODY ? '' : textAt(values, name ?? rawName ?? '');
    length += text.length;
    return text;
  };
  const filled = mapMembers(template, (text) => text.replace(PLACEHOLDER, textFor), '');
  return length > LONGEST_BODY ? undefined : filled;
}

export const aiPromptTemplate = definePlugin({
  name: 'ai-prompt-template',
  version: 0.1,
  priority: 1071,
  description: "Builds a model's request from a named template and the values that a client sends.",
  schema: {
    type: 'object',
    properties: {
      templates: {
        description: 'What clients may choose from.',
        type: 'array',
        minItems: 1,
        items: {
          type: 'object',
          properties: {
            name: { description: 'What a client sends as `template_name`.', type: 'string', minLength: 1 },
            template: {
              description:
                "The new body, with any members. In its texts, `{{a}}` and `{{a.b}}` stand for members of the client's body.",
              type: 'object',
              properties: {
                model: { description: 'The model.', type: 'string', minLength: 1 },
                messages: { description: 'The prompt.', type: 'array', minItems: 1, items: messageSchema },
              },
              additionalProperties: true,
            },
          },
          required: ['name', 'template'],
        },
      },
      max_req_body_size: bodySizeField,
    },
    required: ['templates'],
  },
  check({ templates }): Fault[] {
    const faults: Fault[] = [];
    const checkText: TextChange = (text, field) => {
      if (APISIX_OBJECT.test(text) || CODE.test(text.replace(PLACEHOLDER, ' ')))
        faults.push({ field, cause: "may only name members of the client's body, as {{name}}; Lua is not run" });
      return text;
    };
    for (const [at, { template }] of templates.entries()) mapMembers(template, checkText, `templates[${at}].template`);
    return faults;
  },
  create: ({ templates, max_req_body_size }) => ({
    async rewrite(ctx): Promise<Reply | undefined> {
      const prompt = await readPrompt(ctx, max_req_body_size);
      if ('cause' in prompt) return refusePrompt(ctx, prompt);
      const wanted = prompt.body.template_name;
      if (typeof wanted !== 'string') return NO_NAME;
      const chosen = templates.find(({ name }) => name === wanted);
      if (!chosen) return reply(400, { message: `template: ${wanted.slice(0, LONGEST_QUOTED_NAME)} not configured.` });
      const filled = fill(chosen.template, prompt.body);
      if (!filled) return refusePrompt(ctx, TOO_LONG);
      writePrompt(ctx, filled);
      return undefined;
    },
  }),
});
