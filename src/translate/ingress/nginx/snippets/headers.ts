// The directives that change headers and bodies.
import { parseNginxTime, type SnippetHeaderEdit, type SnippetSettings } from '../../../../model/nginx-snippet.ts';
import { compact } from '../../../core/values.ts';
import { joinSettings, type Place } from './block.ts';
import { fail, quoted, type Reader, type Rule } from './reader.ts';

const BLOCKS: Place[] = ['http', 'server', 'route', 'location', 'inner', 'auth'];
const WITH_IF: Place[] = [...BLOCKS, 'if'];
/** The gateway writes these for each connection, and passes WebSocket on by itself. */
const OF_CONNECTION = /^(connection|upgrade|keep-alive)$/i;
const LONGEST_MATCH = 255;
const MOST_SUB_FILTERS = 64;

function setting(places: Place[], args: Rule['args'], read: (args: string[], reader: Reader) => SnippetSettings): Rule {
  return {
    places,
    args,
    read(written, into, reader): void {
      const settings = joinSettings(into.settings, read(written, reader));
      if ((settings.sub_filters?.length ?? 0) > MOST_SUB_FILTERS) fail(`appears more than ${MOST_SUB_FILTERS} times`);
      if (reader.at.place === 'auth')
        reader.at.warn("has no effect: no client sees the auth service's reply; remove it");
      else into.settings = settings;
    },
  };
}

function readEdits(args: string[], reader: Reader, clears: boolean, options: string[]): SnippetHeaderEdit[] {
  const shared: Omit<SnippetHeaderEdit, 'name'> = {};
  const fields: string[] = [];
  const words = [...args];
  const list = (): string[] => (words.shift() ?? fail('lacks the value of an option')).trim().split(/\s+/);
  const status = (word: string): number => (/^\d{3}$/.test(word) ? Number(word) : fail('needs statuses after -s'));
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    if (!word.startsWith('-')) fields.push(word);
    else if (!options.includes(word)) fail(`has the option ${quoted(word)}, which is not supported`);
    else if (word === '-a') shared.appends = true;
    else if (word === '-s') shared.statuses = [...(shared.statuses ?? []), ...list().map(status)];
    else shared.types = [...(shared.types ?? []), ...list().map((type) => type.toLowerCase())];
  }
  return fields.map((field) => {
    const [name = '', ...rest] = field.split(':');
    const value = clears ? '' : reader.text(rest.join(':').trimStart());
    return compact({ ...shared, name: reader.headerName(name.trimEnd()), value: value || undefined });
  });
}

const moreHeaders = (clears: boolean): Rule =>
  setting(WITH_IF, [1, Infinity], (args, reader) => ({
    more_headers: readEdits(args, reader, clears, ['-s', '-t', '-a']),
  }));

const inputHeaders = (clears: boolean): Rule =>
  setting(
    WITH_IF.filter((place) => place !== 'auth'),
    [1, Infinity],
    (args, reader) => ({ input_headers: readEdits(args, reader, clears, ['-t']) }),
  );

const setHeader = (list: 'proxyHeaders' | 'grpcHeaders'): Rule => ({
  places: BLOCKS,
  args: [2, 2],
  read([written = '', value], into, reader): void {
    if (OF_CONNECTION.test(written) || (reader.at.place === 'auth' && /^content-length$/i.test(written) && !value))
      return;
    const pair = { name: reader.headerName(written), value: reader.text(value) };
    if (reader.at.place === 'route' || reader.at.place === 'auth') into[list].push(pair);
    else
      reader.at.warn(
        'has no effect, as in ingress-nginx, whose locations do not inherit it; move it to configuration-snippet',
      );
  },
});

const hideHeader: Rule = {
  places: BLOCKS,
  args: [1, 1],
  read([name], { hiddenHeaders }, reader): void {
    if (reader.at.place === 'auth') reader.at.warn("has no effect: no client sees the auth service's reply; remove it");
    else hiddenHeaders.push(reader.headerName(name));
  },
};

export const HEADER_RULES: Record<string, Rule> = {
  proxy_set_header: setHeader('proxyHeaders'),
  grpc_set_header: setHeader('grpcHeaders'),
  proxy_hide_header: hideHeader,
  grpc_hide_header: hideHeader,
  more_set_headers: moreHeaders(false),
  more_clear_headers: moreHeaders(true),
  more_set_input_headers: inputHeaders(false),
  more_clear_input_headers: inputHeaders(true),
  add_header: setting(WITH_IF, [2, 3], ([name, value, last], reader) => {
    if (last !== undefined && last !== 'always') fail('takes a name, a value and "always"; put the value in quotes');
    return { add_headers: [{ name: reader.headerName(name), value: reader.text(value), always: last !== undefined }] };
  }),
  expires: setting(WITH_IF, [1, 1], ([time = ''], reader) => {
    if (!/^(off|epoch|max)$|\$/.test(time) && parseNginxTime(time.replace(/^[+-]/, '')) === undefined)
      fail('needs a time, off, epoch or max');
    return { expires: reader.text(time) };
  }),
  sub_filter: setting(BLOCKS, [2, 2], ([from = '', to], reader) => {
    if (from === '' || from.length > LONGEST_MATCH) fail(`needs a text to find of 1 to ${LONGEST_MATCH} characters`);
    return { sub_filters: [{ from: reader.text(from), to: reader.text(to) }] };
  }),
  sub_filter_once: setting(BLOCKS, [1, 1], ([value], reader) => ({ sub_filter_once: reader.onOrOff(value) })),
  sub_filter_types: setting(BLOCKS, [1, Infinity], (types) => ({
    sub_filter_types: types.map((type) => type.toLowerCase()),
  })),
  sub_filter_last_modified: setting(BLOCKS, [1, 1], ([value], reader) => ({
    sub_filter_last_modified: reader.onOrOff(value),
  })),
  default_type: setting(BLOCKS, [1, 1], ([default_type = '']) => ({ default_type })),
  absolute_redirect: setting(BLOCKS, [1, 1], ([value], reader) => ({ absolute_redirect: reader.onOrOff(value) })),
  access_log: setting([...WITH_IF, 'limit'], [1, Infinity], ([path], { at }) => {
    if (path !== 'off') at.warn('has no effect on where and how requests are logged; use --access-log');
    return { access_log: path !== 'off' };
  }),
};
