import { definePlugin } from '../../sdk/index.ts';
import { canonicalQuery, signAwsRequest } from '../../sdk/internal.ts';
import { checkServiceUrl } from '../kit/service-call.ts';
import { createForwarder, forwarderFields } from './forwarder.ts';

export const awsLambda = definePlugin({
  name: 'aws-lambda',
  version: 0.1,
  priority: -1899,
  description: 'Proxies requests to an AWS Lambda function, through its URL or an API Gateway.',
  schema: {
    type: 'object',
    properties: {
      ...forwarderFields,
      authorization: {
        type: 'object',
        description: 'How calls are authorised.',
        properties: {
          apikey: { type: 'string', description: 'An API Gateway key, sent as `X-Api-Key`. It wins over `iam`.' },
          iam: {
            type: 'object',
            description: 'Signs each call with Signature Version 4.',
            properties: {
              accesskey: { type: 'string', description: 'The id of the access key.' },
              secretkey: { type: 'string', description: 'Its secret.' },
              aws_region: { type: 'string', default: 'us-east-1', description: "The function's region." },
              service: { type: 'string', default: 'execute-api', description: '`lambda` for a function URL.' },
            },
            required: ['accesskey', 'secretkey'],
          },
        },
      },
    },
    required: ['function_uri'],
  },
  secretFields: ['authorization.apikey', 'authorization.iam.accesskey', 'authorization.iam.secretkey'],
  addressFields: ['function_uri'],
  check: (config) => checkServiceUrl('function_uri', config.function_uri),

  create(config, { log }) {
    const { apikey, iam } = config.authorization ?? {};
    return {
      access: createForwarder(config, log, ({ method, url, headers, body }) => {
        if (apikey !== undefined && !headers.has('x-api-key')) {
          headers.set('X-Api-Key', apikey);
        } else if (iam && !headers.has('authorization')) {
          const query = canonicalQuery(url.search.slice(1));
          url.search = query;
          signAwsRequest({ method, path: url.pathname, query, headers, body }, iam, new Date());
        }
      }),
    };
  },
});
