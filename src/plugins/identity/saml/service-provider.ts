// The messages of SAML's browser sign-in and single logout profiles, made and verified by node-saml.
import { type CacheProvider, type Profile, SAML, ValidateInResponseTo } from '@node-saml/node-saml';
import { findArg, isObject, type JsonObject } from '../../../sdk/index.ts';
import type { SamlMessage } from './message.ts';
import type { SamlConfig } from './schema.ts';

export interface Assertion {
  /** As APISIX describes the user to later plugins, and what a logout request needs. */
  user: JsonObject;
  /** The provider's limit on the session, in milliseconds since 1970. */
  endsAt: number;
}

const CLOCK_SKEW_MS = 60_000;
const BEARER = 'urn:oasis:names:tc:SAML:2.0:cm:bearer';
const UNSPECIFIED = 'urn:oasis:names:tc:SAML:1.1:nameid-format:unspecified';

/** node-saml gives XML as objects, with a list for each name of a child and the attributes under `$`. */
function children(element: unknown, name: string): unknown[] {
  const found = isObject(element) ? element[name] : undefined;
  return Array.isArray(found) ? found : [];
}

const textOf = (value: unknown): string | undefined => (typeof value === 'string' ? value : undefined);

function attribute(element: unknown, name: string): string | undefined {
  return isObject(element) && isObject(element.$) ? textOf(element.$[name]) : undefined;
}

/** The browser's cookie remembers the request, so the library is told of that one alone. */
function knowsOnly(requestId: string | undefined): CacheProvider {
  const find = async (id: string | null): Promise<string | null> =>
    id === requestId ? new Date().toISOString() : null;
  return { saveAsync: async () => null, getAsync: find, removeAsync: find, consumeAsync: find };
}

const encode = (xml: string): string => Buffer.from(xml).toString('base64');

/** Made for one message. With a `state`, that is the request for a sign-in, or the answer to it. */
export class ServiceProvider extends SAML {
  readonly #binding: string;
  readonly #requestId: string | undefined;

  constructor(config: SamlConfig, callbackUrl: string, state?: string) {
    const requestId = state && `_${state}`;
    super({
      issuer: config.sp_issuer,
      entryPoint: config.idp_uri,
      callbackUrl,
      idpCert: config.idp_cert,
      privateKey: config.sp_private_key,
      decryptionPvk: config.sp_private_key,
      signatureAlgorithm: 'sha512',
      digestAlgorithm: 'sha512',
      identifierFormat: null,
      disableRequestedAuthnContext: true,
      // One of the two must still be signed.
      wantAuthnResponseSigned: false,
      wantAssertionsSigned: false,
      acceptedClockSkewMs: CLOCK_SKEW_MS,
      validateInResponseTo: requestId ? ValidateInResponseTo.always : ValidateInResponseTo.never,
      cacheProvider: knowsOnly(requestId),
      generateUniqueId: requestId ? () => requestId : undefined,
    });
    this.#binding = config.auth_protocol_binding_method;
    this.#requestId = requestId;
  }

  /** The library always asks for an answer by POST. */
  protected override async generateAuthorizeRequestAsync(isPassive: boolean, isPosted: boolean): Promise<string> {
    const request = await super.generateAuthorizeRequestAsync(isPassive, isPosted);
    return request.replace(':bindings:HTTP-POST"', `:bindings:${this.#binding}"`);
  }

  /** Rejects unless the provider signed it for this request, audience and address, and it is current. */
  async verifyAssertion(message: SamlMessage): Promise<Assertion> {
    const profile = await this.#signedProfile(message);
    if (!profile?.nameID) throw new Error('the response names no user');
    const assertion = profile.getAssertion?.().Assertion;
    const confirmations = children(children(assertion, 'Subject')[0], 'SubjectConfirmation');
    if (!confirmations.some((one) => this.#confirms(one)))
      throw new Error(
        `the assertion has no current bearer confirmation for this request to ${this.options.callbackUrl}`,
      );
    const limit = attribute(children(assertion, 'AuthnStatement')[0], 'SessionNotOnOrAfter');
    const endsAt = limit === undefined ? Number.POSITIVE_INFINITY : Date.parse(limit);
    if (!(endsAt > Date.now())) throw new Error("the provider's session has ended");
    const user = {
      authenticated: true,
      issuer: profile.issuer,
      name_id: profile.nameID,
      name_id_format: profile.nameIDFormat,
      name_qualifier: profile.nameQualifier,
      sp_name_qualifier: profile.spNameQualifier,
      session_index: profile.sessionIndex,
      attrs: profile.attributes ?? {},
    };
    return { user, endsAt };
  }

  logoutRequestUrl(user: JsonObject): Promise<string> {
    const profile = {
      issuer: String(user.issuer),
      nameID: String(user.name_id),
      nameIDFormat: textOf(user.name_id_format) ?? UNSPECIFIED,
      nameQualifier: textOf(user.name_qualifier),
      spNameQualifier: textOf(user.sp_name_qualifier),
      sessionIndex: textOf(user.session_index),
    };
    return this.getLogoutUrlAsync(profile, '', {});
  }

  /** Gives whom a signed logout request names, or `null` for a signed logout response. Rejects anything else. */
  async verifyLogout({ kind, xml, query }: SamlMessage): Promise<Profile | null> {
    if (query !== undefined) return (await this.validateRedirectAsync(query)).profile;
    if (kind === 'SAMLRequest') return (await this.validatePostRequestAsync({ SAMLRequest: encode(xml) })).profile;
    const { loggedOut } = await this.validatePostResponseAsync({ SAMLResponse: encode(xml) });
    if (!loggedOut) throw new Error('the message is not a logout response');
    return null;
  }

  async #signedProfile({ kind, xml, query }: SamlMessage): Promise<Profile | null> {
    if (kind !== 'SAMLResponse') throw new Error('the message is not a response');
    const Signature = findArg(query ?? '', 'Signature');
    if (query === undefined || Signature === undefined)
      return (await this.validatePostResponseAsync({ SAMLResponse: encode(xml) })).profile;
    // The library reads only logout messages from a redirect. The query's signature covers the whole response.
    await this.hasValidSignatureForRedirect({ Signature }, query);
    const assertion = await this.getSignedAssertion(xml);
    if (assertion === null) throw new Error('the response does not hold exactly one assertion');
    return (await this.processValidlySignedAssertionAsync(assertion, xml, this.#requestId ?? null, false)).profile;
  }

  /** The library checks neither the method nor the recipient. */
  #confirms(confirmation: unknown): boolean {
    const [data] = children(confirmation, 'SubjectConfirmationData');
    return (
      attribute(confirmation, 'Method') === BEARER &&
      attribute(data, 'Recipient') === this.options.callbackUrl &&
      (attribute(data, 'InResponseTo') ?? this.#requestId) === this.#requestId &&
      Date.parse(attribute(data, 'NotOnOrAfter') ?? '') + CLOCK_SKEW_MS > Date.now()
    );
  }
}
