import type { Infer } from '../../../sdk/index.ts';

export const LONGEST_BODY = 64 * 1024 * 1024;
export const DEFAULT_SPEC_URL_TTL = 3600;

const off = { type: 'boolean', default: false } as const;

export const schema = {
  type: 'object',
  properties: {
    spec: { description: 'An OpenAPI 3.0 or 3.1 document, as JSON text.', type: 'string', minLength: 1 },
    spec_url: { description: 'Where to fetch the document, of up to 8 MiB.', type: 'string', pattern: '^https?://' },
    spec_url_request_headers: {
      description: 'Headers for that request.',
      type: 'object',
      additionalProperties: { type: 'string' },
    },
    ssl_verify: { ...off, description: 'Verify the certificate of `spec_url`.' },
    timeout: {
      description: 'Milliseconds for fetching `spec_url`.',
      type: 'integer',
      minimum: 1000,
      maximum: 60000,
      default: 10000,
    },
    verbose_errors: { ...off, description: 'Tell the client why its request is invalid.' },
    skip_request_body_validation: { ...off, description: 'Do not check the body.' },
    skip_request_header_validation: { ...off, description: 'Do not check headers and cookies.' },
    skip_query_param_validation: { ...off, description: 'Do not check the query.' },
    skip_path_params_validation: { ...off, description: "Do not check the path's parameters." },
    reject_if_not_match: {
      description: 'Reject an invalid request. Otherwise it is only logged.',
      type: 'boolean',
      default: true,
    },
    rejection_status_code: {
      description: 'The status of a refusal.',
      type: 'integer',
      minimum: 400,
      maximum: 599,
      default: 400,
    },
    max_req_body_size: {
      description: 'The longest body that is checked, in bytes, up to 64 MiB. A longer one gets 500.',
      type: 'integer',
      minimum: 1,
      default: LONGEST_BODY,
    },
  },
  oneOf: [{ required: ['spec'] }, { required: ['spec_url'] }],
} as const;

export const metadataSchema = {
  type: 'object',
  properties: {
    spec_url_ttl: {
      description: 'Seconds after which a document from `spec_url` is fetched again.',
      type: 'integer',
      minimum: 1,
      default: DEFAULT_SPEC_URL_TTL,
    },
  },
} as const;

export type Config = Infer<typeof schema>;
