import { definePlugin, reply } from '../../sdk/index.ts';
import { anyPattern, checkPatterns } from './patterns.ts';

const patterns = { type: 'array', items: { type: 'string', minLength: 1 }, minItems: 1 } as const;

export const uaRestriction = definePlugin({
  name: 'ua-restriction',
  version: 0.1,
  priority: 2999,
  description: 'Allows or denies a request by its `User-Agent`, for example to block bots.',
  controlsAccess: true,
  schema: {
    type: 'object',
    properties: {
      allowlist: { ...patterns, description: 'Regexes for the only agents that may pass.' },
      denylist: { ...patterns, description: 'Regexes for agents that may not pass.' },
      bypass_missing: { description: 'Allow a request with no `User-Agent`.', type: 'boolean', default: false },
      message: {
        description: "The `message` in a refusal's JSON body.",
        type: 'string',
        minLength: 1,
        maxLength: 1024,
        default: 'Not allowed',
      },
    },
    oneOf: [{ required: ['allowlist'] }, { required: ['denylist'] }],
  },
  check: ({ allowlist, denylist }) => [
    ...checkPatterns('allowlist', allowlist),
    ...checkPatterns('denylist', denylist),
  ],
  create({ allowlist, denylist = [], bypass_missing, message }) {
    const isListed = anyPattern(allowlist ?? denylist);
    const admitsListed = allowlist !== undefined;
    const refusal = reply(403, { message });
    return {
      access({ request }) {
        const agents = request.headers.getAll('user-agent');
        const passes = agents.length === 0 ? bypass_missing : agents.some(isListed) === admitsListed;
        return passes ? undefined : refusal;
      },
    };
  },
});
