// The identity provider is a stand-in that signs with xml-crypto.
import { sign, verify } from 'node:crypto';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SignedXml } from 'xml-crypto';
import { countNodes } from '../../../src/plugins/identity/saml/markup.ts';
import { makeCertificate } from '../../support/certificates.ts';
import { startRoute } from '../../support/gateway.ts';
import { browserAt, form, skipMinutes } from './browser.ts';
import { problemsOf } from './support.ts';

const [idp, sp] = await Promise.all(['idp', 'sp'].map((name) => makeCertificate(name, { type: 'rsa' })));
const config = {
  sp_issuer: 'shop',
  idp_uri: 'https://idp.test/saml',
  idp_cert: idp.cert,
  sp_cert: sp.cert,
  sp_private_key: sp.key,
  login_callback_uri: '/acs',
  logout_uri: '/out',
  logout_callback_uri: '/sls',
  logout_redirect_uri: '/bye',
  secret: 'a session secret',
};
const NAMESPACES = 'xmlns:p="urn:oasis:names:tc:SAML:2.0:protocol" xmlns="urn:oasis:names:tc:SAML:2.0:assertion"';
const SUCCESS = '<p:Status><p:StatusCode Value="urn:oasis:names:tc:SAML:2.0:status:Success"/></p:Status>';
const RSA_SHA256 = 'http://www.w3.org/2001/04/xmldsig-more#rsa-sha256';
const EXCLUSIVE = 'http://www.w3.org/2001/10/xml-exc-c14n#';

const inMinutes = (minutes) => new Date(Date.now() + minutes * 60_000).toISOString();
const inflated = (text) => inflateRawSync(Buffer.from(text, 'base64')).toString();
const message = (name, attributes, content) =>
  `<p:${name} ${NAMESPACES} ID="_m" Version="2.0" IssueInstant="${inMinutes(0)}" ${attributes}><Issuer>idp</Issuer>${content}</p:${name}>`;

function response(id, { audience = 'shop', recipient = 'http://example.test/acs', minutes = 5, answers = id } = {}) {
  const until = `NotOnOrAfter="${inMinutes(minutes)}"`;
  const assertion = `<Assertion ID="_a" Version="2.0" IssueInstant="${inMinutes(0)}"><Issuer>idp</Issuer>
    <Subject><NameID>mira</NameID><SubjectConfirmation Method="urn:oasis:names:tc:SAML:2.0:cm:bearer">
      <SubjectConfirmationData ${answers && `InResponseTo="${answers}"`} Recipient="${recipient}" ${until}/>
    </SubjectConfirmation></Subject>
    <Conditions ${until}><AudienceRestriction><Audience>${audience}</Audience></AudienceRestriction></Conditions>
    <AuthnStatement SessionIndex="s1" SessionNotOnOrAfter="${inMinutes(30)}"/>
    <AttributeStatement><Attribute Name="role"><AttributeValue>staff</AttributeValue></Attribute></AttributeStatement>
  </Assertion>`;
  return message('Response', answers && `InResponseTo="${id}"`, SUCCESS + assertion);
}

function signed(xml, id = '_a', privateKey = idp.key) {
  const signer = new SignedXml({ privateKey, signatureAlgorithm: RSA_SHA256, canonicalizationAlgorithm: EXCLUSIVE });
  const xpath = `//*[@ID='${id}']`;
  const transforms = ['http://www.w3.org/2000/09/xmldsig#enveloped-signature', EXCLUSIVE];
  signer.addReference({ xpath, transforms, digestAlgorithm: 'http://www.w3.org/2001/04/xmlenc#sha256' });
  signer.computeSignature(xml, { location: { reference: `${xpath}/*[1]`, action: 'after' } });
  return signer.getSignedXml();
}

function signedQuery(kind, xml, RelayState, key = idp.key) {
  const fields = { [kind]: deflateRawSync(xml).toString('base64'), RelayState, SigAlg: RSA_SHA256 };
  const query = new URLSearchParams(fields).toString();
  return `${query}&Signature=${encodeURIComponent(sign('sha256', Buffer.from(query), key).toString('base64'))}`;
}

const start = (changes = {}) =>
  startRoute({
    'saml-auth': { ...config, ...changes },
    acl: { external_user_label_field: 'attrs.role', allow_labels: { 'attrs.role': ['staff'] } },
  });

async function begin(site) {
  const browser = browserAt(site);
  const sent = await browser.visit('/cart?n=1');
  const { SAMLRequest, RelayState } = sent.args;
  const request = inflated(SAMLRequest);
  const post = (xml, from = browser) =>
    from.visit('/acs', form({ SAMLResponse: Buffer.from(xml).toString('base64'), RelayState }));
  const get = (xml, key) => browser.visit(`/acs?${signedQuery('SAMLResponse', xml, RelayState, key)}`);
  return { browser, sent, request, id: / ID="([^"]+)"/.exec(request)[1], post, get };
}

async function signedIn(site) {
  const { browser, id, get } = await begin(site);
  expect((await get(response(id))).location).toBe('/cart?n=1');
  return browser;
}

test('sends a signed request that asks for the configured binding', async () => {
  const { sent, request } = await begin(await start());
  const [query, signature] = sent.location.split('?')[1].split('&Signature=');
  expect(verify('sha512', Buffer.from(query), sp.cert, Buffer.from(decodeURIComponent(signature), 'base64'))).toBe(
    true,
  );
  expect(request).toMatch(/bindings:HTTP-Redirect".*AssertionConsumerServiceURL="http:\/\/example.test\/acs"/);
  const posted = await begin(await start({ auth_protocol_binding_method: 'HTTP-POST' }));
  expect(posted.request).toContain('bindings:HTTP-POST"');
  expect(posted.sent.headers['set-cookie'][0]).toMatch(/SameSite=None; HttpOnly; Secure$/);
});

test("admits a signed assertion or response once, on any replica, until the provider's session ends", async () => {
  const [site, replica] = [await start(), await start()];
  for (const element of ['_a', '_m']) {
    const { browser, id, post } = await begin(site);
    const [moved, replayer] = [browser.copy(replica), browser.copy(replica)];
    const xml = signed(response(id), element);
    expect((await post(xml, moved)).location).toBe('/cart?n=1');
    expect((await moved.copy(site).visit('/')).status).toBe(200);
    expect((await post(xml, replayer)).status).toBe(401);
    skipMinutes(31);
    expect((await moved.visit('/')).status).toBe(302);
  }
});

test('refuses what the provider did not sign for this request, service and time', async () => {
  const site = await start();
  const { browser, id, post, get } = await begin(site);
  const flaws = [
    { audience: 'another' },
    { recipient: 'http://another.test/acs' },
    { minutes: -2 },
    { answers: '_another' },
    { answers: '' },
  ];
  for (const flaw of flaws) {
    expect((await post(signed(response(id, flaw)))).status, JSON.stringify(flaw)).toBe(401);
    expect((await get(response(id, flaw))).status, JSON.stringify(flaw)).toBe(401);
  }
  const good = signed(response(id));
  const [assertion] = /<Assertion.*<\/Assertion>/s.exec(good);
  const forged = assertion.replace('mira', 'root');
  const unsigned = forged.replace(/<Signature.*<\/Signature>/s, '').replace('_a', '_b');
  const forgeries = [
    response(id),
    signed(response(id), '_a', sp.key),
    good.replace(assertion, forged),
    good.replace(assertion, unsigned + assertion),
    good.replace(assertion, `<p:Extensions>${assertion}</p:Extensions>${unsigned}`),
    good.replace(assertion, forged.replace('</Signature>', `<Object>${assertion}</Object></Signature>`)),
  ];
  for (const xml of forgeries) expect((await post(xml)).status, xml).toBe(401);
  expect((await get(response(id), sp.key)).status).toBe(401);
  const bare = signedQuery('SAMLResponse', response(id), id.slice(1)).split('&SigAlg')[0];
  for (const end of ['', '&Signature', '&Signature=', '&SigAlg=none&Signature='])
    expect((await browser.visit(`/acs?${bare}${end}`)).status).toBe(401);
  expect((await post(good, (await begin(site)).browser)).status).toBe(401);
  expect(site.backend.seen).toEqual([]);
  expect((await post(good)).status).toBe(302);
});

test('does not parse a message that is malformed or past the bounds', async () => {
  const { id, post, get } = await begin(await start());
  expect((await get(response(id) + ' '.repeat(1_000_000))).status).toBe(400);
  for (const xml of [
    `<!DOCTYPE a>${signed(response(id))}`,
    `<a>${'<b/>'.repeat(2000)}</a>`,
    '<a b c/>',
    '<a></b></a>',
    '<a>',
  ])
    expect((await post(xml)).status).toBe(400);
  expect((await post('a'.repeat(300_000))).status).toBe(413);
});

test('counts the nodes of well-formed XML, and refuses any that is cut short', () => {
  const text = fc.stringMatching(/^[a-z =>'/]{0,6}$/);
  const { element } = fc.letrec((tie) => ({
    element: fc
      .tuple(
        fc.array(text, { maxLength: 3 }),
        text,
        fc.oneof({ maxDepth: 4 }, fc.constant([]), fc.array(tie('element'), { maxLength: 3 })),
      )
      .map(([values, words, inner]) => ({
        xml: `<p:a${values.map((value, at) => ` a${at}="${value}"`).join('')}>${words}${inner.map(({ xml }) => xml).join('')}</p:a>`,
        nodes: inner.reduce((sum, { nodes }) => sum + nodes, 1 + values.length),
      })),
  }));
  fc.assert(
    fc.property(element, fc.nat(), ({ xml, nodes }, cut) => {
      expect(countNodes(`<?xml version="1.0"?>\n${xml}`)).toBe(nodes + 1);
      expect(countNodes(xml.slice(0, 1 + (cut % (xml.length - 1))))).toBeUndefined();
    }),
  );
});

test('stops verifying for a client whose messages keep failing, and for no other', async () => {
  skipMinutes(0);
  const { send } = await start();
  const SAMLRequest = Buffer.from(`<a>${'<!---->'.repeat(1900)}</a>`).toString('base64');
  const statusFrom = async (from) => (await send({ path: '/sls', from, ...form({ SAMLRequest }) })).status;
  for (const status of [400, 400, 429]) expect(await statusFrom('127.0.0.1')).toBe(status);
  expect(await statusFrom('127.0.0.2')).toBe(400);
  skipMinutes(1);
  expect(await statusFrom('127.0.0.1')).toBe(400);
});

test("signs out at once, and follows the provider's answer", async () => {
  const browser = await signedIn(await start());
  const copy = browser.copy();
  expect(inflated((await browser.visit('/out')).args.SAMLRequest)).toMatch(/LogoutRequest.*>mira<.*>s1</);
  expect((await copy.visit('/')).status).toBe(302);
  const answer = message('LogoutResponse', '', SUCCESS);
  expect((await browser.visit(`/sls?${signedQuery('SAMLResponse', answer, 'x')}`)).location).toBe('/bye');
  const SAMLResponse = Buffer.from(signed(answer, '_m')).toString('base64');
  expect((await browser.visit('/sls', form({ SAMLResponse }))).location).toBe('/bye');
});

test("ends a session at the provider's signed request, which needs no cookie", async () => {
  const site = await start();
  const browser = await signedIn(site);
  const request = message('LogoutRequest', '', '<NameID>mira</NameID><p:SessionIndex>s1</p:SessionIndex>');
  const query = signedQuery('SAMLRequest', request, 'back');
  for (const bad of [query.split('&SigAlg')[0], signedQuery('SAMLRequest', request, 'back', sp.key)])
    expect((await browser.visit(`/sls?${bad}`)).status).toBe(400);
  expect((await browser.visit('/')).status).toBe(200);
  const { args } = await browserAt(site).visit(`/sls?${query}`);
  expect([args.RelayState, inflated(args.SAMLResponse)]).toEqual([
    'back',
    expect.stringContaining('InResponseTo="_m"'),
  ]);
  expect((await browser.visit('/')).status).toBe(302);
  skipMinutes(1);
  expect((await (await signedIn(site)).visit('/')).status).toBe(200);
});

test('names keys that cannot work, and admits nobody with them', async () => {
  expect(problemsOf('saml-auth', { ...config, idp_cert: 'x', sp_cert: idp.cert })).toEqual([
    'warning idp_cert: is not a certificate in PEM',
    'warning sp_cert: does not fit sp_private_key',
  ]);
  expect((await (await start({ sp_private_key: 'x' })).send()).status).toBe(500);
});
