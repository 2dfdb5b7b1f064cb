import fc from 'fast-check';
import { beforeEach, describe, expect, it } from 'vitest';
import { checkBytes } from '../../../src/runtimes/lua/check.ts';
import { translateTemplate } from '../../../src/runtimes/lua/template.ts';
import { startRoute } from '../../support/gateway.ts';
import { steppingClock } from '../clocks.ts';

// Time limits then count work, whatever the machine.
beforeEach(() => void steppingClock(0.02));

const JSON_TYPE = 'application/json';
const FORM = '--b\r\nContent-Disposition: form-data; name="age"\r\n\r\n20\r\n--b--\r\n';
const SOAP = `<?xml version="1.0"?><s:Envelope xmlns:s="u"><!-- c --><s:Body><n>a &amp; &#233;</n><n><![CDATA[<b>]]></n>
  <f lang="en">bad</f><e/></s:Body></s:Envelope>`;

async function transform(request, type, body, more = {}) {
  const gateway = await startRoute({ 'body-transformer': { request, ...more } });
  const answer = await gateway.send({ method: 'POST', path: '/?q=1', headers: { 'content-type': type }, body });
  return answer.status === 200 ? gateway.backend.last().body : [answer.status, answer.json?.message];
}

describe('body-transformer', () => {
  it.each([
    [
      'escapes',
      { template: '{{s}} {*s*} {*_escape_json(s)*} {*_escape_xml(s)*} {{n / 2}}{{none}}{{z}}' },
      JSON_TYPE,
      '{"s":"<\\"é","n":4,"z":null}',
      '&lt;&quot;é <"é "<\\"é" &lt;&quot;é 2',
    ],
    [
      'tags',
      { template: 'a\n  {% if x then %}\nb{# no #}\n{% end %}\n\\{{x}} {-raw-}{{x}}{-raw-}' },
      JSON_TYPE,
      '{"x":1}',
      'a\nb{{x}} {{x}}',
    ],
    [
      'helpers that the body names',
      { template: '{*_body*} {{_ctx.var.arg_q}}' },
      JSON_TYPE,
      '{"_body":1}',
      '{"_body":1} 1',
    ],
    [
      'xml',
      { template: '{*_escape_json(Envelope.Body)*}' },
      'text/xml',
      SOAP,
      '{"e":"","f":{"1":"bad","_attr":{"lang":"en"}},"n":["a & é","<b>"]}',
    ],
    ['a form', { template: '{{a}}-{{b[2]}}' }, 'application/x-www-form-urlencoded', 'a=x+y&b=1&b=2', 'x y-2'],
    ['args', { template: '{{q}}', input_format: 'args' }, JSON_TYPE, '{"q":2}', '1'],
    ['plain', { template: '{* _body:gsub("not ", "") *}', input_format: 'plain' }, JSON_TYPE, 'not json', 'json'],
    ['yaml', { template: '{{ require("tinyyaml").parse(_body).a.b }}' }, 'text/yaml', 'a:\n  b: 3', '3'],
    ['base64', { template: btoa('<{{a}}>'), template_is_base64: true }, JSON_TYPE, '{"a":1}', '<1>'],
    [
      'multipart',
      { template: '{% context._multipart:set_simple("age", age + 1) %}{* _multipart:tostring() *}' },
      'multipart/related; boundary=b',
      FORM,
      FORM.replace('20', '21'),
    ],
    ['bad JSON', { template: '-' }, JSON_TYPE, '{', [400, expect.stringMatching(/^request body decode: /)]],
    ['bad XML', { template: '-' }, 'text/xml', '<a><b></a>', [400, 'request body decode: Unbalanced Tag']],
    [
      'a failing template',
      { template: '{{a.b.c}}' },
      JSON_TYPE,
      '{}',
      [503, expect.stringMatching(/^request template rendering/)],
    ],
    [
      'an include',
      { template: '{(other.html)}' },
      JSON_TYPE,
      '{}',
      [503, 'request template compile: a template may not include files'],
    ],
  ])('handles %s', async (_, request, type, body, expected) => {
    expect(await transform(request, type, body)).toEqual(expected);
  });

  it('refuses a request past its limit', async () => {
    expect((await transform({ template: '-' }, JSON_TYPE, '[1,2]', { max_req_body_size: 4 }))[0]).toBe(413);
  });

  it('warns of a template that does not compile', async () => {
    const gateway = await startRoute({ 'body-transformer': { request: { template: '{% if %}' } } });
    expect(gateway.problems()).toMatchObject([
      { severity: 'warning', field: expect.stringMatching(/request.template$/) },
    ]);
  });

  it('rebuilds a reply, cut to its limit, and never lets one through that it cannot read', async () => {
    const gateway = await startRoute({
      'body-transformer': { response: { template: '[{{ a or _body }}]' }, max_resp_body_size: 8 },
    });
    const given = async (type, body) => {
      gateway.backend.answer = { headers: { 'content-type': type, etag: '"1"' }, body };
      return gateway.send('/');
    };
    const rebuilt = await given(JSON_TYPE, '{"a":7}');
    expect([rebuilt.body, rebuilt.headers.etag]).toEqual(['[7]', undefined]);
    expect((await given('text/plain', '0123456789')).body).toBe('[01234567]');
    expect((await given(JSON_TYPE, 'secret')).body).toBe('');
  });

  it('turns any text with no tag into code that only writes it', () => {
    const bytes = fc.uint8Array().map((array) => Buffer.from(array).toString('latin1').replaceAll('{', '"'));
    const property = fc.property(bytes, (text) => {
      const code = translateTemplate(text);
      expect(checkBytes(code, 'template')).toBeUndefined();
      const written = /; echo\("([^"]*)"\);$/.exec(code)?.[1] ?? '';
      expect(written.replace(/\\(\d{3})/g, (_, digits) => String.fromCharCode(digits))).toBe(text);
    });
    fc.assert(property);
  });
});
