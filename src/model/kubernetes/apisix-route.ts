import type { Written } from '../../base/schema.ts';
import { HTTP_METHODS, hostSchema, portSchema } from '../fields.ts';
import {
  closedObject,
  count,
  flag,
  hostPattern,
  ingressClassName,
  nonEmpty,
  pluginList,
  text,
  textList,
  timeouts,
} from './common.ts';

const expression = {
  ...closedObject,
  properties: {
    subject: {
      ...closedObject,
      description: 'The value to test.',
      properties: {
        scope: {
          ...text,
          description: 'The part of the request that holds the value.',
          enum: ['Header', 'Query', 'Cookie', 'Path', 'Variable', 'Body'],
        },
        name: {
          ...text,
          description:
            'The name of the header, argument, cookie or variable; for Body, a dotted path. Path needs none.',
        },
      },
      required: ['scope'],
    },
    op: {
      ...text,
      description: 'The comparison.',
      enum: [
        'Equal',
        'NotEqual',
        'GreaterThan',
        'GreaterThanEqual',
        'LessThan',
        'LessThanEqual',
        'In',
        'NotIn',
        'RegexMatch',
        'RegexNotMatch',
        'RegexMatchCaseInsensitive',
        'RegexNotMatchCaseInsensitive',
      ],
    },
    value: { ...text, description: 'What to compare with, for every op but In and NotIn.' },
    set: { ...textList, description: 'What to compare with, for In and NotIn.' },
  },
  required: ['subject', 'op'],
} as const;

export const httpMatchSchema = {
  ...closedObject,
  description: 'The requests that the rule matches. All of the conditions must be met.',
  properties: {
    paths: {
      type: 'array',
      description: 'The paths to match. A path is exact unless it has a * or a :name segment.',
      items: { ...nonEmpty, maxLength: 4096 },
      minItems: 1,
    },
    hosts: {
      type: 'array',
      description: 'The hosts to match. *.host covers subdomains of any depth.',
      items: { ...hostSchema, maxLength: 260 },
    },
    methods: { type: 'array', description: 'The HTTP methods to match.', items: { ...text, enum: HTTP_METHODS } },
    remoteAddrs: { ...textList, description: 'Client addresses or CIDR ranges.' },
    exprs: { type: 'array', description: 'Tests on headers, the query, cookies and more.', items: expression },
    filter_func: { ...text, description: 'A Lua function of the variables, which must return a true value.' },
  },
  required: ['paths'],
} as const;

const backendFields = {
  serviceName: { ...nonEmpty, description: 'A Service in this namespace.' },
  servicePort: { type: ['integer', 'string'], description: "The Service's port, by number or by name." },
  resolveGranularity: { ...text, description: 'endpoint (the default) sends to pods; service, to the cluster IP.' },
  subset: { ...text, description: "Sends only to the pods of this subset of the Service's ApisixUpstream." },
} as const;

const streamBackend = { ...closedObject, properties: backendFields, required: ['serviceName', 'servicePort'] } as const;
const weight = { ...count, description: "This target's share of the rule's traffic. 100 if omitted." } as const;

const authentication = {
  ...closedObject,
  description: 'Adds an authentication plugin, in place of any entry of that name in plugins.',
  properties: {
    enable: { ...flag, description: 'Must be true for the plugin to be added.' },
    type: { ...text, description: 'basicAuth (the default), keyAuth, jwtAuth, hmacAuth, ldapAuth or wolfRBAC.' },
    keyAuth: {
      ...closedObject,
      description: 'Settings for keyAuth.',
      properties: { header: { ...text, description: 'The header that carries the key.' } },
    },
    jwtAuth: {
      ...closedObject,
      description: 'Settings for jwtAuth.',
      properties: {
        header: { ...text, description: 'The header that carries the token.' },
        query: { ...text, description: 'The query parameter that carries the token.' },
        cookie: { ...text, description: 'The cookie that carries the token.' },
      },
    },
    ldapAuth: {
      ...closedObject,
      description: 'Settings for ldapAuth.',
      properties: {
        base_dn: { ...text, description: 'The entry under which users are found.' },
        ldap_uri: { ...text, description: 'The host and port of the directory.' },
        use_tls: { ...flag, description: 'Reach the directory over TLS.' },
        uid: { ...text, description: 'The attribute that holds the user name.' },
      },
    },
  },
  required: ['enable'],
} as const;

const ruleName = { ...nonEmpty, maxLength: 256, description: 'Unique among the rules of its list.' } as const;

export const httpRuleSchema = {
  ...closedObject,
  properties: {
    name: ruleName,
    priority: { type: 'integer', description: 'Among rules with the same host and path, higher wins. 0 if omitted.' },
    match: httpMatchSchema,
    backends: {
      type: 'array',
      description: 'Services that share the traffic.',
      items: { ...streamBackend, properties: { ...backendFields, weight } },
    },
    upstreams: {
      type: 'array',
      description: 'ApisixUpstreams with externalNodes or discovery, which share the traffic with backends.',
      items: {
        ...closedObject,
        properties: { name: { ...nonEmpty, description: 'An ApisixUpstream in this namespace.' }, weight },
        required: ['name'],
      },
    },
    timeout: timeouts,
    websocket: {
      ...flag,
      description: "Allow WebSockets and other upgrades. If omitted, the Service port's appProtocol decides.",
    },
    plugins: pluginList,
    plugin_config_name: { ...text, description: "An ApisixPluginConfig to apply. The rule's own plugins win." },
    plugin_config_namespace: { ...text, description: 'Its namespace, if not this one.' },
    authentication,
  },
  required: ['name', 'match'],
} as const;

export const streamMatchSchema = {
  ...closedObject,
  description: 'The connections that the rule matches.',
  properties: {
    ingressPort: {
      ...portSchema,
      description: 'The port of a --tcp, --tcp-tls or --udp listener. A rule opens no port.',
    },
    host: { ...hostPattern, description: 'The SNI. *.host covers any depth.' },
    tlsPassthrough: {
      ...flag,
      description: 'Leave TLS to the backend. With a host, this also works on the --https port.',
    },
  },
  required: ['ingressPort'],
} as const;

export const streamRuleSchema = {
  ...closedObject,
  properties: {
    name: ruleName,
    protocol: { ...text, description: 'The kind of listener.', enum: ['TCP', 'UDP'] },
    match: streamMatchSchema,
    backend: { ...streamBackend, description: 'The Service that gets the traffic.' },
    plugins: pluginList,
  },
  required: ['name', 'protocol', 'match', 'backend'],
} as const;

export const apisixRouteSchema = {
  ...closedObject,
  description: 'Rules that send HTTP requests, TCP connections and UDP datagrams to backends.',
  properties: {
    ingressClassName,
    http: { type: 'array', description: 'Rules for HTTP, WebSocket and gRPC.', items: httpRuleSchema },
    stream: { type: 'array', description: 'Rules for TCP and UDP.', items: streamRuleSchema },
  },
} as const;

export type HttpRule = Written<typeof httpRuleSchema>;
export type HttpMatch = Written<typeof httpMatchSchema>;
export type MatchExpression = Written<typeof expression>;
export type RuleBackend = Written<typeof streamBackend>;
export type RuleAuthentication = Written<typeof authentication>;
export type StreamRule = Written<typeof streamRuleSchema>;
