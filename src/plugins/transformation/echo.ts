import { type Context, definePlugin } from '../../sdk/index.ts';
import {
  type BodyEdit,
  BodyEdits,
  canDecode,
  editWhole,
  encodingOf,
  forgetBody,
  LONGEST_HELD_BODY,
  NOTHING,
  replaceWith,
} from './body-edits.ts';
import { checkEdits, editsOf, headerValueSchema } from './header-edits.ts';

function wrapStream(before: Buffer, after: Buffer): BodyEdit {
  let opening = before;
  return (chunk, last) => {
    const wrapped = opening.length > 0 || last ? Buffer.concat([opening, chunk, last ? after : NOTHING]) : chunk;
    opening = NOTHING;
    return wrapped;
  };
}

export const echo = definePlugin({
  name: 'echo',
  version: 0.1,
  priority: 412,
  description: "Puts fixed text before, after or in place of a reply's body.",
  schema: {
    type: 'object',
    properties: {
      before_body: { description: 'Text to send before the body.', type: 'string' },
      body: { description: "Text to send in place of the backend's body.", type: 'string' },
      after_body: { description: 'Text to send after the body.', type: 'string' },
      headers: {
        description: 'Headers to set on the reply, with no variables. An empty value removes one.',
        type: 'object',
        additionalProperties: headerValueSchema,
      },
    },
    anyOf: [{ required: ['before_body'] }, { required: ['body'] }, { required: ['after_body'] }],
  },
  check: ({ headers }) => checkEdits(editsOf('set', 'headers', headers)),
  create({ before_body = '', body, after_body = '', headers = {} }, scope) {
    const [before, after] = [Buffer.from(before_body), Buffer.from(after_body)];
    const wrap = (middle: Buffer): Buffer => Buffer.concat([before, middle, after]);
    const replacement = body === undefined ? undefined : wrap(Buffer.from(body));
    const fields = Object.entries(headers);
    const edits = new BodyEdits();

    function editFor(ctx: Context): BodyEdit | undefined {
      if (replacement) return replaceWith(replacement);
      const encoding = encodingOf(ctx);
      if (encoding === undefined) return wrapStream(before, after);
      if (canDecode(encoding)) return editWhole(ctx, encoding, LONGEST_HELD_BODY, wrap);
      scope.log.warn({ route: ctx.route?.id, encoding }, 'text cannot be added to a reply in this encoding');
      return undefined;
    }

    return {
      header_filter(ctx) {
        const edit = editFor(ctx);
        if (edit) {
          edits.set(ctx, edit);
          forgetBody(ctx);
        }
        for (const [name, value] of fields) {
          if (value === '') ctx.response.headers.delete(name);
          else ctx.response.headers.set(name, value);
        }
      },
      body_filter: edits.filter,
    };
  },
});
