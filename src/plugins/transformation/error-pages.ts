import { type Context, callService, definePlugin, messageOf, type Reply, reply } from '../../sdk/index.ts';
import { checkHeaderNames, isFraming } from '../kit/header-names.ts';

const LONGEST_PAGE = 1024 * 1024;
/** The headers of the original reply that a client needs, whatever the body. */
const KEPT = /^(access-control-.*|strict-transport-security|www-authenticate|retry-after|vary)$/;

export const errorPages = definePlugin({
  name: 'error-pages',
  version: 0.1,
  priority: 100,
  description: 'Custom error pages from another service, for responses with the listed statuses.',
  schema: {
    type: 'object',
    properties: {
      statuses: {
        description: 'The statuses to replace.',
        type: 'array',
        items: { type: 'integer', minimum: 300, maximum: 599 },
        minItems: 1,
      },
      urls: {
        description: 'The URLs that serve the pages, which are used in turn.',
        type: 'array',
        items: { type: 'string', pattern: '^https?://' },
        minItems: 1,
      },
      headers: {
        description: 'More headers for the service.',
        type: 'object',
        additionalProperties: { type: 'string' },
        default: {},
      },
      intercept_backend: {
        description: "Replace the backend's replies too, and not only Portico's own.",
        type: 'boolean',
        default: true,
      },
    },
    required: ['statuses', 'urls'],
  },
  addressFields: ['urls.*'],
  check: ({ headers }) => checkHeaderNames('headers', Object.keys(headers)),
  create({ statuses, urls, headers: extras, intercept_backend }, { log }) {
    let turn = 0;

    async function fetchPage({ request, response, route }: Context): Promise<Reply | undefined> {
      const headers = {
        Host: request.host,
        'X-Code': response.status,
        'X-Format': request.headers.get('accept'),
        'X-Original-URI': request.target,
        'X-Request-ID': request.headers.get('x-request-id'),
        'X-Forwarded-For': request.clientAddress,
        'Accept-Language': request.headers.get('accept-language'),
        ...extras,
      };
      turn = (turn + 1) % urls.length;
      try {
        const page = await callService({ url: urls[turn] ?? '', headers, replyLimit: LONGEST_PAGE, caller: urls });
        const kept = Object.entries(response.headers.toObject()).filter(([name]) => KEPT.test(name));
        const own = Object.entries(page.headers.toObject()).filter(([name]) => !isFraming(name));
        return reply(page.status, page.body, Object.fromEntries([...kept, ...own]));
      } catch (error) {
        log.warn(
          { route: route?.id, cause: messageOf(error) },
          'no error page could be fetched, so the original response is sent',
        );
        return undefined;
      }
    }

    const isReplaced = ({ response }: Context): boolean =>
      statuses.includes(response.status) && (intercept_backend || response.source !== 'upstream');
    return { delayed_header_filter: (ctx) => (isReplaced(ctx) ? fetchPage(ctx) : undefined) };
  },
});
