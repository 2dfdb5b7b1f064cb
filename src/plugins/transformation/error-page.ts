import { STATUS_CODES } from 'node:http';
import { definePlugin } from '../../sdk/index.ts';
import { BodyEdits, forgetBody, replaceWith } from './body-edits.ts';

const STATUSES = [404, 500, 502, 503] as const;

const pageSchema = {
  type: 'object',
  properties: {
    body: {
      description: 'The page. By default, a heading with the status. If empty, the response is not changed.',
      type: 'string',
    },
    content_type: { description: 'Its type.', type: 'string', default: 'text/html' },
  },
} as const;

function plainPage(status: number): string {
  const title = `${status} ${STATUS_CODES[status]}`;
  return `<html>\n<head><title>${title}</title></head>\n<body>\n<center><h1>${title}</h1></center>\n</body>\n</html>`;
}

export const errorPage = definePlugin({
  name: 'error-page',
  version: 0.1,
  priority: 450,
  description: "Custom error pages for the gateway's own 404, 500, 502 and 503 responses.",
  schema: { type: 'object', properties: {} },
  metadataSchema: {
    type: 'object',
    properties: {
      enable: { description: 'Turns the custom pages on.', type: 'boolean', default: false },
      error_404: { ...pageSchema, description: 'The page for 404. Without one, the response is not changed.' },
      error_500: { ...pageSchema, description: 'The same for 500.' },
      error_502: { ...pageSchema, description: 'The same for 502.' },
      error_503: { ...pageSchema, description: 'The same for 503.' },
    },
  },
  create(_config, { metadata }) {
    const edits = new BodyEdits();
    return {
      header_filter(ctx) {
        const { response } = ctx;
        if (response.source === 'upstream') return;
        const status = STATUSES.find((one) => one === response.status);
        const pages = metadata();
        const page = status && pages?.enable ? pages[`error_${status}`] : undefined;
        if (!page || page.body === '') return;
        const body = Buffer.from(page.body ?? plainPage(response.status));
        forgetBody(ctx);
        response.headers.set('Content-Type', page.content_type);
        response.headers.set('Content-Length', body.length);
        edits.set(ctx, replaceWith(body));
      },
      body_filter: edits.filter,
    };
  },
});
