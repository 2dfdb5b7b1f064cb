// What is stored of a PUT to `/configs`, besides its objects.
import { parseJson } from '../../base/json.ts';
import type { Written } from '../../base/schema.ts';
import { validate } from '../../base/validate.ts';
import { nameRecord } from '../../store/backend.ts';

const FORMAT_VERSION = 1;

const schema = {
  type: 'object',
  properties: {
    version: { const: FORMAT_VERSION },
    digest: { type: 'string' },
    modifiedAt: { description: 'Seconds since 1970.', type: 'integer' },
    versions: { description: 'By section.', type: 'object', additionalProperties: { type: 'number' } },
  },
  required: ['version', 'digest', 'modifiedAt', 'versions'],
} as const;

export type ConfigsState = Omit<Written<typeof schema>, 'version'>;

export const configsRecordName = (store: string): string => nameRecord(store, 'configs');

export const encodeConfigsRecord = (state: ConfigsState): string =>
  JSON.stringify({ version: FORMAT_VERSION, ...state });

/** One that cannot be read counts as absent, so the next PUT is applied in full. */
export function decodeConfigsRecord(text: string): ConfigsState | undefined {
  const checked = validate(schema, parseJson(text));
  return checked.ok ? checked.value : undefined;
}
