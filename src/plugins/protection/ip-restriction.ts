import {
  AddressSet,
  checkAddresses,
  definePlugin,
  defineStream,
  type Fault,
  type Infer,
  type Reply,
  reply,
  under,
} from '../../sdk/index.ts';

const addresses = { type: 'array', items: { type: 'string' }, minItems: 1 } as const;

const schema = {
  type: 'object',
  properties: {
    whitelist: { ...addresses, description: 'The allow list: only these IP addresses and CIDR ranges may pass.' },
    blacklist: { ...addresses, description: 'The deny list: these IP addresses and CIDR ranges are blocked.' },
    message: {
      description: "The `message` in a refusal's JSON body. A refused stream is sent nothing.",
      type: 'string',
      minLength: 1,
      maxLength: 1024,
      default: 'Your IP address is not allowed',
    },
    response_code: {
      description: 'The status of a refusal.',
      type: 'integer',
      minimum: 403,
      maximum: 404,
      default: 403,
    },
  },
  oneOf: [{ required: ['whitelist'] }, { required: ['blacklist'] }],
} as const;

type Config = Infer<typeof schema>;

function check({ whitelist = [], blacklist = [] }: Config): Fault[] {
  return [...under('whitelist', checkAddresses(whitelist)), ...under('blacklist', checkAddresses(blacklist))];
}

function compile({
  whitelist,
  blacklist = [],
  message,
  response_code,
}: Config): (address: string) => Reply | undefined {
  const listed = new AddressSet(whitelist ?? blacklist);
  const admitsListed = whitelist !== undefined;
  const refusal = reply(response_code, { message });
  return (address) => (listed.has(address) === admitsListed ? undefined : refusal);
}

export const ipRestriction = definePlugin({
  name: 'ip-restriction',
  version: 0.1,
  priority: 3000,
  description: 'IP allow list or deny list (whitelist or blacklist), by address or CIDR range.',
  controlsAccess: true,
  schema,
  check,
  create(config) {
    const judge = compile(config);
    return { access: ({ request }) => judge(request.clientAddress) };
  },
  stream: defineStream({
    schema,
    check,
    create(config) {
      const judge = compile(config);
      return { preread: ({ connection }) => judge(connection.remoteAddress) };
    },
  }),
});
