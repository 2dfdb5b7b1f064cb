import { idSchema } from '../../sdk/index.ts';
import type { Style } from './protobuf/decode.ts';

const STYLES = {
  enum_as_name: { enums: 'name' },
  enum_as_value: { enums: 'value' },
  int64_as_number: { int64: 'number' },
  int64_as_string: { int64: 'string' },
  int64_as_hexstring: { int64: 'hexstring' },
  auto_default_values: { defaults: 'proto3' },
  no_default_values: { defaults: 'none' },
  use_default_values: { defaults: 'all' },
  use_default_metatable: { defaults: 'collections' },
  enable_hooks: {},
  disable_hooks: {},
} as const satisfies Record<string, Partial<Style>>;
const STYLE_BY_OPTION = new Map<string, Partial<Style>>(Object.entries(STYLES));

export const transcodeSchema = {
  type: 'object',
  properties: {
    proto_id: {
      description: 'The id of a proto, or `NAMESPACE/NAME/KEY` for one in a ConfigMap.',
      anyOf: [...idSchema.anyOf, { type: 'string', pattern: '^[a-z0-9-]+/[a-z0-9.-]+/[A-Za-z0-9_.-]+$' }],
    },
    service: { description: 'The service, with its package.', type: 'string' },
    method: { description: 'The method to call.', type: 'string' },
    deadline: { description: 'Milliseconds that the call may take, or 0 for no limit.', type: 'number', default: 0 },
    pb_option: {
      description: 'How enums, 64-bit integers and absent fields look in the reply.',
      type: 'array',
      items: { type: 'string', enum: Object.keys(STYLES) },
      minItems: 1,
      default: ['enum_as_name', 'int64_as_number', 'auto_default_values', 'disable_hooks'],
    },
    show_status_in_body: {
      description: 'Give the `grpc-status-details-bin` of a failed call as the body.',
      type: 'boolean',
      default: false,
    },
    status_detail_type: { description: 'The message type to decode those details as.', type: 'string' },
    max_resp_body_size: {
      description: "The most bytes of the backend's reply, which is read whole. A longer one gives 502.",
      type: 'integer',
      minimum: 1,
      default: 67_108_864,
    },
  },
  required: ['proto_id', 'service', 'method'],
} as const;

/** Of two options that contradict each other, the later one holds. */
export function styleOf(options: readonly string[]): Style {
  let style: Style = { enums: 'name', int64: 'number', defaults: 'proto3' };
  for (const option of options) style = { ...style, ...STYLE_BY_OPTION.get(option) };
  return style;
}
