import fc from 'fast-check';
import { expect, it } from 'vitest';
import { canonicalQuery, signAwsRequest } from '../../src/sdk/cloud/sigv4.ts';
import { HeaderList } from '../../src/sdk/index.ts';

// The key, time and signatures of AWS's published Signature Version 4 test suite.
const key = {
  accesskey: 'AKIDEXAMPLE',
  secretkey: 'wJalrXUtnFEMI/K7MDENG+bPxRfiCYEXAMPLEKEY',
  aws_region: 'us-east-1',
  service: 'service',
};
const repeated = (...values) => values.flatMap((value) => ['My-Header1', value]);

it.each([
  ['get-vanilla', {}, '5fa00fa31553b73ebf1942676e86291e8372ff2a2260956d9b8aae1d763fbf31'],
  ['get-slash', { path: '//' }, '5fa00fa31553b73ebf1942676e86291e8372ff2a2260956d9b8aae1d763fbf31'],
  ['post-vanilla', { method: 'POST' }, '5da7c1a2acd57cee7505fc6676e4e544621c30862966e37dddb68e92efbe5d6b'],
  ['get-space', { path: '/example space/' }, '652487583200325589f1fba4c7e578f72c47cb61beeca81406b39ddec1366741'],
  [
    'get-vanilla-query-order-key-case',
    { query: 'Param2=value2&Param1=value1' },
    'b97d918cfa904a5beff61c982a1b6f458b799221646efd99d3219ec94cdf2500',
  ],
  [
    'get-header-key-duplicate',
    { raw: repeated('value2', 'value2', 'value1') },
    'c9d5ea9f3f72853aea855b47ea873832890dbdd183b4468f858259531a5138ea',
  ],
  [
    'get-header-value-order',
    { raw: repeated('value4', 'value1', 'value3', 'value2') },
    '08c7e5a9acfcfeb3ab6b2185e75ce8b1deb5e634ec47601a50643f830c755c01',
  ],
  [
    'get-header-value-trim',
    { raw: ['My-Header1', ' value1', 'My-Header2', ' "a   b   c"'] },
    'acc3ed3afb60bb290fc8d2dd0098b9911fcaa05412b367055dee359757a9c736',
  ],
  [
    'post-x-www-form-urlencoded',
    { method: 'POST', raw: ['Content-Type', 'application/x-www-form-urlencoded'], body: Buffer.from('Param1=value1') },
    'ff11897932ad3f4e8b18135d722051e5ac45fc38421b1da7b9d196a0fe09473a',
  ],
])('signs %s as AWS does', (_, { method = 'GET', path = '/', query = '', raw = [], body }, signature) => {
  const headers = HeaderList.fromRaw(['Host', 'example.amazonaws.com', ...raw]);
  signAwsRequest({ method, path, query: canonicalQuery(query), headers, body }, key, new Date('2015-08-30T12:36:00Z'));
  expect(headers.get('authorization')).toMatch(
    new RegExp(
      `^AWS4-HMAC-SHA256 Credential=AKIDEXAMPLE/20150830/us-east-1/service/aws4_request, SignedHeaders=\\S+, Signature=${signature}$`,
    ),
  );
});

it('keeps the arguments of any query, and gives one text for every order', () => {
  const pairs = fc.array(fc.tuple(fc.string({ unit: 'grapheme' }), fc.string({ unit: 'grapheme' })));
  const listed = (given) => [...given].map((pair) => JSON.stringify(pair)).sort();
  fc.assert(
    fc.property(pairs, (args) => {
      const canonical = canonicalQuery(new URLSearchParams(args).toString());
      expect(listed(new URLSearchParams(canonical))).toEqual(listed(args));
      expect(canonicalQuery(new URLSearchParams(args.toReversed()).toString())).toBe(canonical);
      expect(canonical).toMatch(/^[\w.~%&=-]*$/);
    }),
  );
});
