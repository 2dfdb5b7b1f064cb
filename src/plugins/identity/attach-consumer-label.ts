import { definePlugin } from '../../sdk/index.ts';
import { checkHeaderNames } from '../kit/header-names.ts';
import { SuppliedHeaders } from '../kit/supplied-headers.ts';

export const attachConsumerLabel = definePlugin({
  name: 'attach-consumer-label',
  version: 0.1,
  priority: 2399,
  // Without it, a client could send the headers that the backend trusts.
  controlsAccess: true,
  description: "Gives the backend the consumer's labels as request headers.",
  schema: {
    type: 'object',
    properties: {
      headers: {
        type: 'object',
        additionalProperties: { type: 'string', pattern: '^\\$.*' },
        minProperties: 1,
        description: "Maps each header's name to a label, written as `$LABEL`.",
      },
    },
    required: ['headers'],
  },
  check: ({ headers }) => checkHeaderNames('headers', Object.keys(headers)),

  create({ headers }) {
    const supplied = new SuppliedHeaders(Object.keys(headers));
    const mappings = Object.entries(headers).map(([header, written]) => ({ header, label: written.slice(1) }));
    return {
      before_proxy({ request, identity }) {
        supplied.removeFrom(request.headers);
        for (const { header, label } of mappings) {
          const value = identity?.consumer.labels?.[label];
          if (typeof value === 'string') request.headers.set(header, value);
        }
      },
    };
  },
});
