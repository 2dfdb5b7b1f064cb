// The weights of a service's GraphQL fields, for graphql-limit-count.
import type { Written } from '../base/schema.ts';
import { descriptiveFields, idSchema } from './fields.ts';

const argumentNames = { type: 'array', items: { type: 'string', minLength: 1 }, maxItems: 16 } as const;

export const costDecorationSchema = {
  type: 'object',
  properties: {
    ...descriptiveFields,
    id: { anyOf: [idSchema, { type: 'string', pattern: '^[\\w.-]{1,64}/graphql_cost_decorations/[\\w.-]{1,64}$' }] },
    service_id: idSchema,
    field_path: {
      description: 'A type, and then any chain of fields, as in `Query.products.nodes`.',
      type: 'string',
      maxLength: 512,
      pattern: '^[A-Za-z_]\\w*(\\.[A-Za-z_]\\w*)*$',
    },
    add_value: { description: "The field's own cost. 1 by default.", type: 'number', minimum: 0 },
    add_arguments: { ...argumentNames, description: 'Arguments whose values are added to it.' },
    mul_value: {
      description: 'Multiplies the cost of what is under the field. 1 by default.',
      type: 'number',
      minimum: 0,
    },
    mul_arguments: { ...argumentNames, description: 'Arguments whose values multiply it too.' },
  },
  required: ['field_path'],
  additionalProperties: false,
} as const;

export type CostDecoration = Written<typeof costDecorationSchema>;
