// The fields that the moderation plugins share.
import type { Infer } from '../../../sdk/index.ts';
import { connectionFields } from '../../kit/service-call.ts';
import { failModeField } from '../fail-mode.ts';

export const denyCodeField = {
  description: "The status of a refusal. With 200, clients take it for the model's answer.",
  type: 'integer',
  minimum: 200,
  maximum: 599,
  default: 200,
} as const;

export const timeoutField = { description: 'Milliseconds for each call.', type: 'integer', minimum: 1 } as const;

export const checkModeField = {
  description:
    '`all` checks every message of those roles, and `last` only the unbroken run of them that ends the prompt. System messages are checked in both.',
  enum: ['last', 'all'],
} as const;

export const rolesField = {
  description: 'Whose messages to check. `system` covers `developer`.',
  type: 'array',
  minItems: 1,
  uniqueItems: true,
} as const;

export const moderationFields = {
  check_request: { description: 'Check prompts.', type: 'boolean', default: true },
  check_response: { description: 'Check replies.', type: 'boolean', default: false },
  stream_check_mode: {
    description:
      '`realtime` checks a stream in batches as it passes, and ends it at one that fails. `final_packet` lets it all pass, and adds `risk_level` to its last JSON event.',
    enum: ['realtime', 'final_packet'],
    default: 'final_packet',
  },
  stream_check_cache_size: {
    description: 'With `realtime`, the bytes of text that make a batch.',
    type: 'integer',
    minimum: 1,
    default: 128,
  },
  stream_check_interval: {
    description: 'With `realtime`, the seconds after which the next event ends a smaller batch.',
    type: 'number',
    minimum: 0.1,
    default: 3,
  },
  deny_code: denyCodeField,
  deny_message: { description: "The text of a refusal, in place of the service's reason.", type: 'string' },
  fail_mode: failModeField,
  timeout: { ...timeoutField, default: 10000 },
  keepalive: connectionFields.keepalive,
  keepalive_timeout: connectionFields.keepalive_timeout,
} as const;

export type ModerationConfig = Infer<{ type: 'object'; properties: typeof moderationFields }> & {
  readonly request_check_mode: 'last' | 'all';
  readonly request_check_roles: readonly string[];
};
