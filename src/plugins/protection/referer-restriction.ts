import { definePlugin, hostSchema, reply } from '../../sdk/index.ts';

const hosts = { type: 'array', items: hostSchema, minItems: 1 } as const;
const WEB_ADDRESS = /^(?:https?:)?\/\/[^/\\]/i;

function hostOf(referer: string | undefined): string | undefined {
  if (referer === undefined || !WEB_ADDRESS.test(referer)) return undefined;
  const url = referer.startsWith('//') ? `http:${referer}` : referer;
  return URL.canParse(url) ? new URL(url).hostname.replace(/\.$/, '') : undefined;
}

function hostMatcher(written: readonly string[]): (host: string) => boolean {
  const names = written.map((name) => name.toLowerCase().replace(/(?<=\w)\.$/, ''));
  const exact = new Set(names);
  const suffixes = names.filter((name) => name.startsWith('*')).map((name) => name.slice(1));
  return (host) => exact.has(host) || suffixes.some((suffix) => host.endsWith(suffix));
}

export const refererRestriction = definePlugin({
  name: 'referer-restriction',
  version: 0.1,
  priority: 2990,
  description: 'Allows or denies a request by the host in its `Referer`, for example to stop hotlinking.',
  controlsAccess: true,
  schema: {
    type: 'object',
    properties: {
      whitelist: { ...hosts, description: 'The only hosts that may pass. A leading `*` stands for any text.' },
      blacklist: { ...hosts, description: 'Hosts that may not pass. A leading `*` stands for any text.' },
      bypass_missing: {
        description: 'Admit a request whose `Referer` is absent or is not an HTTP URL.',
        type: 'boolean',
        default: false,
      },
      message: {
        description: "The `message` in a refusal's JSON body.",
        type: 'string',
        minLength: 1,
        maxLength: 1024,
        default: 'Your referer host is not allowed',
      },
    },
    oneOf: [{ required: ['whitelist'] }, { required: ['blacklist'] }],
  },
  create({ whitelist, blacklist = [], bypass_missing, message }) {
    const isListed = hostMatcher(whitelist ?? blacklist);
    const admitsListed = whitelist !== undefined;
    const refusal = reply(403, { message });
    return {
      access({ request }) {
        const host = hostOf(request.headers.get('referer'));
        const passes = host === undefined ? bypass_missing : isListed(host) === admitsListed;
        return passes ? undefined : refusal;
      },
    };
  },
});
