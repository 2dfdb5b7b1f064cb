import { X509Certificate } from 'node:crypto';
import { isRoot, PEM_CERTIFICATE } from '../../base/x509/certificate.ts';

/** How a client's certificate was found good. */
export interface Trust {
  /** The fingerprint of the root. */
  readonly root: string;
  /** The certificates between the client's and the root. */
  readonly depth: number;
  /** From the client's certificate to the root. */
  readonly path: readonly X509Certificate[];
}

function isSignedBy(certificate: X509Certificate, issuer: X509Certificate): boolean {
  return certificate.checkIssued(issuer) && certificate.verify(issuer.publicKey);
}

function parseBundle(pem: string): X509Certificate[] {
  return (pem.match(PEM_CERTIFICATE) ?? []).flatMap((block) => {
    try {
      return [new X509Certificate(block)];
    } catch {
      return [];
    }
  });
}

/** Node follows issuers until it meets a root, so authorities that sign each other would hold the thread for ever. */
function withoutCycles(bundle: readonly X509Certificate[]): X509Certificate[] {
  let doubtful = bundle.filter((certificate) => !certificate.checkIssued(certificate));
  for (let before = 0; before !== doubtful.length; ) {
    before = doubtful.length;
    doubtful = doubtful.filter((one, _, all) => all.some((other) => other !== one && one.checkIssued(other)));
  }
  return bundle.filter((certificate) => !doubtful.includes(certificate));
}

/** The authorities of one `client.ca`. */
export class Authorities {
  readonly pem: string[];
  readonly #roots = new Map<string, X509Certificate>();

  constructor(bundle: string) {
    const certificates = withoutCycles(parseBundle(bundle));
    this.pem = certificates.map(String);
    for (const root of certificates.filter(isRoot)) this.#roots.set(root.fingerprint256, root);
  }

  has(root: string): boolean {
    return this.#roots.has(root);
  }

  /** Measures a chain that OpenSSL has accepted. Node links it by names alone, so each signature is checked again. */
  trace(chain: readonly X509Certificate[]): Trust | undefined {
    for (const [depth, certificate] of chain.entries()) {
      for (const [root, authority] of this.#roots) {
        if (root === certificate.fingerprint256 || isSignedBy(certificate, authority))
          return { root, depth, path: [...chain.slice(0, depth + 1), authority] };
      }
      const issuer = chain[depth + 1];
      if (!issuer?.ca || !isSignedBy(certificate, issuer)) break;
    }
    return undefined;
  }
}
