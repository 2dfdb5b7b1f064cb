// Generates snippets that nginx accepts, and requests that reach their branches.
import fc from 'fast-check';

const pick = fc.constantFrom;
const words = (...parts) =>
  fc.tuple(...parts.map((part) => (typeof part === 'string' ? fc.constant(part) : part))).map((all) => all.join(' '));
const lines = (line, maxLength) => fc.array(line, { maxLength }).map((all) => all.join('\n'));
const maybe = (part) => fc.oneof(fc.constant(''), fc.constant(''), part);

export const HTTP_SNIPPET = `
  map $http_x_one $mapped { default other; RED warm; ~^b(?<tail>.+)$ "cold-$tail"; }
  add_header X-Http yes always;`;

const value = pick(
  ...['plain', '"two words; {x}"', '""', "'it\\'s'", '$uri', '$request_uri', '"$args"', '$is_args$arg_q', '$own'],
  ...['"${host}x"', '$http_x_one', '$cookie_id', '$request_method-$remote_addr', '$mapped'],
);
const name = pick('X-One', 'X-Two');
const address = words(pick('allow', 'deny'), pick('127.0.0.1', '127.0.0.2/32', '127.0.0.0/30', 'all'), ';');
const answer = words(
  'return',
  pick('403', '404', '204', '444', '200 "at $uri"', '418 $own.', '301 /moved$request_uri', 'https://else.test/$arg_q'),
  ';',
);
const rewrite = words(
  'rewrite',
  pick('^/old/(.*)$', '^/(x|y)$', '(?i)^/API/([^/]+)', '^/admin/(.+)', '"^/(\\w{3})$"'),
  pick('/admin/$1', '/new/$1', '/y', '/api/$1?from=$1', '/$1.txt?', 'https://else.test/$1', '/x?n=1?'),
  pick('', '', 'last', 'last', 'break', 'redirect', 'permanent'),
  ';',
);
const set = fc.oneof(words('set $own', value, ';'), pick('set $own "${own}+";', 'set $args q=set;'));
const condition = pick(
  ...['($arg_q)', '( $http_x_one = red )', '($request_method != GET)', '($uri ~ ^/api/)', '($uri !~* "\\.TXT$")'],
  ...['($own = "")', '($cookie_id ~ "^(\\d+)$")', '($mapped = warm)'],
);
const replyHeader = fc.oneof(
  words('add_header', name, fc.oneof(value, pick('$upstream_http_x_hidden', '$status')), pick('', 'always'), ';'),
  words('more_set_headers', pick('', '', '-s "403 404"'), pick('"X-One: $uri"', '"X-Two: a: b"', '"X-One:"'), ';'),
  pick('more_clear_headers X-Hidden;', 'more_clear_headers "X-T*" ETag;'),
);
const expires = maybe(words('expires', pick('1h30m', '-1', 'max', 'epoch', 'off', '0'), ';'));
const subFilters = maybe(
  words(
    lines(words('sub_filter', pick('"<head>"', 'HEAD', 'hehe', '</head>'), value, ';'), 3),
    pick('', 'sub_filter_once off;'),
    pick('', 'sub_filter_last_modified on;'),
  ),
);

const conditional = (...inner) =>
  words('if', condition, '{', lines(fc.oneof(answer, rewrite, set, fc.constant('break;'), ...inner), 2), '}');
const inLocation = fc.oneof(rewrite, set, address, replyHeader, replyHeader, conditional(replyHeader, replyHeader));
const limitExcept = maybe(words('limit_except', pick('GET', 'POST PUT'), '{', lines(address, 2), '}'));
const location = (match) => words('location', match, '{', lines(inLocation, 2), maybe(answer), '}');
const locations = (...matches) => words(...matches.map((match) => maybe(location(match))));
const hide = pick('proxy_hide_header X-Hidden;', 'proxy_hide_header x-one;');
const proxyHeader = words('proxy_set_header', name, value, ';');

const server = words(
  'set $own "";',
  lines(fc.oneof(rewrite, set, address, replyHeader, conditional(), hide, proxyHeader), 3),
  locations('= /x', '/api/', '^~ /new/', '/admin/deep', '~ \\.txt$', '~* ^/ADMIN'),
  expires,
);
const configuration = (limit, ...nested) =>
  words(
    lines(fc.oneof(inLocation, inLocation, hide, proxyHeader), 5),
    limit,
    expires,
    subFilters,
    locations(...nested),
  );

export const hosts = fc.record({
  server,
  root: configuration(limitExcept, '~ ^/y', '/old/deep'),
  // In nginx, a laxer `limit_except` would lift the Ingress's address list. Here it does not.
  admin: configuration(maybe(pick('limit_except GET { deny all; }'))),
});

const paths = ['/', '/x', '/y', '/old/a', '/old/deep', '/old/a%20b', '/api/v1/z', '/Api/k', '/new/n.txt', '/abc'];
export const requests = fc.record({
  path: fc
    .tuple(
      pick(...paths, '/admin', '/admin/', '/admin/deep/x', '/admin/a.txt', '/administer'),
      pick('', '', '?q=0', '?Q=a%2Fb&r=2'),
    )
    .map((parts) => parts.join('')),
  // nginx's file server, which answers where nothing is proxied, refuses other methods.
  method: pick('GET', 'GET', 'POST'),
  from: pick('127.0.0.1', '127.0.0.2', '127.0.0.9'),
  headers: pick({}, { 'x-one': 'red' }, { 'x-one': 'blue', 'x-two': 'sent', cookie: 'a=1; ID=42' }),
});
