import { portSchema } from '../../../sdk/index.ts';

export const addressFields = {
  host: { description: "The server's name or address.", type: 'string', minLength: 1 },
  port: { ...portSchema, description: "The server's port." },
} as const;

export const tlsField = {
  description: "Connect with TLS. The server's certificate is not verified.",
  type: 'boolean',
  default: false,
} as const;
