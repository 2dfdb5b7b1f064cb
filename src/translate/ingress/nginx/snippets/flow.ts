// The directives that decide where a request goes, and who may pass.
import type { SnippetLocation, SnippetMap, SnippetTest } from '../../../../model/nginx-snippet.ts';
import { compact } from '../../../core/values.ts';
import type { Place } from './block.ts';
import { fail, quoted, type Reader, type Rule } from './reader.ts';

const LOCATIONS: Place[] = ['route', 'location', 'inner'];
const STEPS: Place[] = ['server', ...LOCATIONS, 'server-if', 'if'];
const FLAGS = ['last', 'break', 'redirect', 'permanent'] as const;
const METHOD = /^(GET|HEAD|POST|PUT|DELETE|MKCOL|COPY|MOVE|OPTIONS|PROPFIND|PROPPATCH|LOCK|UNLOCK|PATCH)$/;

function readTest(args: string[], reader: Reader): SnippetTest {
  if (!args[0]?.startsWith('(') || !args.at(-1)?.endsWith(')')) fail('needs its condition in parentheses');
  const words = args.map((word, at) => word.slice(at === 0 ? 1 : 0, at === args.length - 1 ? -1 : undefined));
  if (words[0] === '') words.shift();
  if (words.at(-1) === '') words.pop();
  const [subject = '', operator, operand] = words;
  if (/^!?-[fdex]$/.test(subject)) fail('tests for a file, and Portico serves none; remove it');
  if (!/^\$\w+$/.test(subject) || (words.length !== 1 && words.length !== 3))
    fail('needs a variable, alone or with an operator and a value');
  const variable = reader.text(subject);
  if (operator === undefined) return { variable };
  const negated = operator.startsWith('!');
  if (/^!?=$/.test(operator)) return { variable, negated, equals: reader.text(operand) };
  if (!/^!?~\*?$/.test(operator)) fail(`has the unknown operator ${quoted(operator)}`);
  return { variable, negated, regex: reader.regex(operand, operator.endsWith('*')) };
}

function readMatch([first = '', second]: string[], reader: Reader): Pick<SnippetLocation, 'match' | 'path'> {
  const [, modifier = '', rest = ''] = /^(=|\^~|~\*?)?([\s\S]*)$/.exec(first) ?? [];
  if (second !== undefined && rest !== '') fail(`has the unknown modifier ${quoted(first)}`);
  const path = second ?? rest;
  if (modifier.startsWith('~')) return { match: 'regex', path: reader.regex(path, modifier === '~*') };
  if (path.startsWith('@')) fail('is a named location, which no supported directive can reach; remove it');
  return { match: modifier === '=' ? 'exact' : modifier === '^~' ? 'prefix_first' : 'prefix', path };
}

const accessRule = (allows: boolean): Rule => ({
  places: ['http', 'server', ...LOCATIONS, 'limit'],
  args: [1, 1],
  read([range = ''], { settings }, { at }): void {
    if (range !== 'all' && at.checks.address(range))
      fail(`needs an address, a CIDR range or all, not ${quoted(range)}`);
    settings.access ??= [];
    settings.access.push({ allows, range });
  },
});

export const FLOW_RULES: Record<string, Rule> = {
  allow: accessRule(true),
  deny: accessRule(false),
  break: { places: STEPS, args: [0, 0], read: (_, { steps }) => steps.push({ break: true }) },
  internal: { places: LOCATIONS, args: [0, 0], read: (_, { settings }) => Object.assign(settings, { internal: true }) },
  set: {
    places: STEPS,
    args: [2, 2],
    read: ([name, value], { steps }, reader) =>
      steps.push({ set: { name: name === '$args' ? 'args' : reader.target(name), value: reader.text(value) } }),
  },
  auth_request_set: {
    places: ['http', 'server', ...LOCATIONS],
    args: [2, 2],
    read([name, value], { settings }, reader): void {
      const pair = { name: reader.target(name), value: reader.text(value) };
      settings.auth_variables = [...(settings.auth_variables ?? []), pair];
    },
  },
  return: {
    places: STEPS,
    args: [1, 2],
    read([first = '', second], { steps }, reader): void {
      const isUrl = second === undefined && /^(https?:\/\/|\$scheme)/.test(first);
      if (!isUrl && !/^[2-5]\d\d$/.test(first)) fail('needs a status from 200 to 599, or a URL');
      steps.push({ return: { status: isUrl ? 302 : Number(first), text: reader.text(isUrl ? first : second) } });
    },
  },
  rewrite: {
    places: STEPS,
    args: [2, 3],
    read([regex, to, written], { steps }, reader): void {
      const flag = FLAGS.find((one) => one === written);
      if (written !== flag) fail(`must end in one of ${FLAGS.join(', ')}`);
      if (to === '') fail('needs a replacement');
      steps.push({ rewrite: compact({ regex: reader.regex(regex), to: reader.text(to), flag }) });
    },
  },
  if: {
    places: ['server', ...LOCATIONS],
    args: [1, 5],
    hasBlock: true,
    read(args, into, reader): void {
      const test = readTest(args, reader);
      const { steps, settings } = reader.at.readBlock(reader.at.place === 'server' ? 'server-if' : 'if');
      into.steps.push({ if: { test, steps, settings } });
    },
  },
  limit_except: {
    places: LOCATIONS,
    args: [1, Infinity],
    hasBlock: true,
    read(args, into, { at }): void {
      const methods = args.map((method) => method.toUpperCase());
      for (const method of methods) if (!METHOD.test(method)) fail(`has the unknown method ${quoted(method)}`);
      if (into.limitExcept) fail('appears twice in one location; keep one');
      if (methods.includes('GET')) methods.push('HEAD');
      into.limitExcept = { methods, settings: at.readBlock('limit').settings };
    },
  },
  location: {
    places: ['server', 'route', 'location'],
    args: [1, 2],
    hasBlock: true,
    read(args, into, reader): void {
      const { at } = reader;
      const match = readMatch(args, reader);
      const isOuter = at.place === 'server';
      const { steps, settings, locations, limitExcept, isWhole } = at.readBlock(isOuter ? 'location' : 'inner');
      const decides = steps.length > 0 || locations.length > 0 || settings.access || settings.internal || limitExcept;
      // What answered here was waived, so the path goes back to the Ingress.
      if (!decides && !isWhole) return;
      if (!decides) at.warn('answers 404, as in nginx, since nothing in it answers; add a return, or remove it');
      const inner = locations.length > 0 ? locations : undefined;
      into.locations.push(compact({ ...match, steps, settings, locations: inner, limit_except: limitExcept }));
    },
  },
  map: {
    places: ['http'],
    args: [2, 2],
    hasBlock: true,
    read([source, name], { maps }, reader): void {
      const map: SnippetMap = {
        name: reader.target(name),
        source: reader.text(source),
        default: '',
        exact: [],
        regexes: [],
      };
      for (const { name: key, args, block } of reader.at.directive.block ?? []) {
        if (args.length !== 1 || block || key === 'include')
          fail(`has ${quoted(key)}, which is not a key with one value`);
        const value = reader.text(args[0]);
        if (key === 'default') map.default = value;
        else if (!key.startsWith('~')) map.exact.push({ name: key.replace(/^\\/, ''), value });
        else map.regexes.push({ name: reader.regex(key.replace(/^~\*?/, ''), key.startsWith('~*')), value });
      }
      maps.push(map);
    },
  },
};
