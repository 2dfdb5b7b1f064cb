/** The options that htpasswd-auth and digest-auth have in common. */
export const passwordFileFields = {
  realm: { description: 'The realm of the challenge.', type: 'string', maxLength: 1024, default: '' },
  skip_if: { description: 'Conditions under which a request needs no password.', type: 'array' },
  optional: {
    description: 'Refuse nobody, and leave that to a later plugin, which can read `$htpasswd_user`.',
    type: 'boolean',
    default: false,
  },
} as const;
