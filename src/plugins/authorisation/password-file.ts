/** The options that htpasswd-auth and digest-auth have in common. */
export const passwordFileFields = {
  realm: { description: 'The realm of the challenge.', type: 'string', maxLength: 1024, default: '' },
  skip_if: { description: 'Conditions under which a request needs no password.', type: 'array' },
  optional: {
    description: 'Let every request pass, for a later plugin to decide by `$htpasswd_user`.',
    type: 'boolean',
    default: false,
  },
} as const;
