import type { Infer } from '../../../sdk/index.ts';
import { flag, integerOr, seconds, text, textOr } from './fields.ts';

const redisSchema = {
  type: 'object',
  description: 'The server for `storage: redis`.',
  properties: {
    host: { ...textOr('127.0.0.1', 'Its name or address.'), minLength: 2 },
    port: { ...integerOr(6379, 'Its port.'), minimum: 1, maximum: 65535 },
    username: { ...text('The ACL user.'), minLength: 1 },
    password: text('The password.'),
    database: { ...integerOr(0, 'The number of the database.'), minimum: 0 },
    prefix: textOr('sessions', 'The prefix of keys.'),
    ssl: flag(false, 'Connect with TLS.'),
    ssl_verify: flag(true, "Verify the server's certificate."),
    server_name: text('The name for SNI and for verification, if it is not `host`.'),
    connect_timeout: { ...integerOr(1000, 'The connect timeout, in milliseconds.'), minimum: 1 },
    send_timeout: {
      ...integerOr(1000, 'The send timeout, in milliseconds. A command gets this plus `read_timeout`.'),
      minimum: 1,
    },
    read_timeout: { ...integerOr(1000, 'The read timeout, in milliseconds.'), minimum: 1 },
    keepalive_timeout: { ...integerOr(10000, 'Milliseconds that the connection may idle.'), minimum: 1000 },
  },
} as const;

export const sessionSchema = {
  type: 'object',
  description: 'The session of a browser. It is required unless `bearer_only` is set.',
  properties: {
    secret: { ...text('The key that sessions are encrypted with. Use 32 random characters or more.'), minLength: 16 },
    cookie_name: { ...textOr('session', "The cookie's name."), pattern: "^[!#$%&'*+.^_`|~0-9A-Za-z-]{1,64}$" },
    cookie_path: { ...textOr('/', "The cookie's `Path`."), pattern: '^[ -:<-~]{0,256}$' },
    cookie_domain: { ...text("The cookie's `Domain`."), pattern: '^[A-Za-z0-9._-]{0,254}$' },
    cookie_secure: {
      type: 'boolean',
      description: 'Mark the cookie `Secure`. By default, it is when the client uses HTTPS.',
    },
    cookie_http_only: flag(true, 'Mark the cookie `HttpOnly`.'),
    cookie_same_site: {
      type: 'string',
      enum: ['Strict', 'Lax', 'None', 'Default'],
      default: 'Lax',
      description: "The cookie's `SameSite`. `Default` leaves it out.",
    },
    idling_timeout: integerOr(900, 'Seconds without a request after which a session ends. 0 is never.'),
    rolling_timeout: integerOr(3600, 'Seconds without a renewal after which it ends. Use renews it. 0 is never.'),
    absolute_timeout: seconds('Seconds from sign-in after which it ends. 86400 by default, and 0 is never.'),
    cookie: {
      type: 'object',
      description: 'An older spelling.',
      properties: { lifetime: seconds('An older name for `absolute_timeout`.') },
    },
    storage: { type: 'string', enum: ['cookie', 'redis'], default: 'cookie', description: 'Where tokens are kept.' },
    redis: redisSchema,
  },
  required: ['secret'],
  additionalProperties: false,
} as const;

export type SessionConfig = Infer<typeof sessionSchema>;
export type RedisConfig = Infer<typeof redisSchema>;
