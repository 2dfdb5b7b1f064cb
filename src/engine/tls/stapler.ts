import { isIP } from 'node:net';
import { LRUCache } from 'lru-cache';
import { messageOf } from '../../base/json.ts';
import type { Logger } from '../../base/logger.ts';
import { parseCertificates } from '../../base/x509/certificate.ts';
import { checkOcspResponse, encodeOcspRequest, responderOf } from '../../base/x509/ocsp.ts';
import type { Ssl } from '../../model/ssl.ts';
import { callService } from '../../sdk/http-client.ts';

const MOST_STAPLES = 4000;
const MOST_FETCHES = 16;
const LONGEST_RESPONSE = 16 * 1024;
const RETRY_TIME = 5 * 60_000;
const REFRESH_TIME = 3_600_000;

interface Staple {
  response: Buffer | undefined;
  expiresAt: number;
  fetchAt: number;
}

/** OCSP responses by certificate chain. A handshake never waits for a responder, so the first has no staple. */
export class OcspStapler {
  readonly #staples = new LRUCache<string, Staple>({ max: MOST_STAPLES });
  readonly #log: Logger;
  readonly #needsName: boolean;
  #fetches = 0;

  /** With `needsName`, no responder is called by its address, which would get round the resolver's refusals. */
  constructor(log: Logger, needsName = false) {
    this.#needsName = needsName;
    this.#log = log;
  }

  /** `chain` is in PEM, with the issuer after the certificate. */
  responseFor(chain: string, { skip_verify = false, cache_ttl }: Ssl['ocsp_stapling'] = {}): Buffer | undefined {
    const refreshTime = cache_ttl === undefined ? REFRESH_TIME : cache_ttl * 1000;
    const key = `${skip_verify} ${refreshTime} ${chain}`;
    const staple = this.#staples.get(key) ?? { response: undefined, expiresAt: 0, fetchAt: 0 };
    const now = Date.now();
    if (now >= staple.fetchAt && this.#fetches < MOST_FETCHES) {
      staple.fetchAt = now + Math.min(RETRY_TIME, refreshTime);
      this.#staples.set(key, staple);
      this.#fetches++;
      this.#fetch(chain, staple, !skip_verify, refreshTime)
        .catch((error: unknown) => this.#log.warn({ cause: messageOf(error) }, 'no OCSP response could be fetched'))
        .finally(() => this.#fetches--);
    }
    return now < staple.expiresAt ? staple.response : undefined;
  }

  async #fetch(chain: string, staple: Staple, verifies: boolean, refreshTime: number): Promise<void> {
    const [leaf, ...others] = parseCertificates(chain);
    const url = leaf && responderOf(leaf);
    const issuer = others.find((one) => leaf?.checkIssued(one));
    if (!leaf || !url || !issuer) {
      staple.fetchAt = Number.POSITIVE_INFINITY;
      return;
    }
    if (this.#needsName && isIP(new URL(url).hostname.replace(/^\[|\]$/g, '')))
      throw new Error(`under strict tenancy, ${url} must have a host name`);
    const { status, body } = await callService({
      url,
      method: 'POST',
      headers: { 'Content-Type': 'application/ocsp-request' },
      body: encodeOcspRequest(leaf, issuer),
      replyLimit: LONGEST_RESPONSE,
      keepAlive: false,
    });
    if (status !== 200) throw new Error(`${url} answered ${status}`);
    const now = Date.now();
    const expiresAt = (verifies ? checkOcspResponse(body, leaf, issuer) : undefined) ?? now + refreshTime;
    const wait = Math.min(refreshTime, Math.max(RETRY_TIME, (expiresAt - now) / 2));
    Object.assign(staple, { response: body, expiresAt, fetchAt: now + wait });
  }
}
