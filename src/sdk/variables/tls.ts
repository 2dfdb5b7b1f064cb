// The `ssl_*` variables.
import type { X509Certificate } from 'node:crypto';
import type { Getter, Getters } from './getter.ts';

const DAY_MS = 86_400_000;

function ofCertificate(read: (certificate: X509Certificate) => string): Getter {
  return ({ connection }) => {
    const certificate = connection.tls?.certificate;
    return certificate && read(certificate);
  };
}

/** RFC 2253 puts the most specific part first. Node gives one part a line, or nothing for an empty name. */
function distinguishedName(lines: string | undefined): string {
  return (lines ?? '').split('\n').reverse().join(',').replaceAll(' + ', '+');
}

export const TLS_VARIABLES: Getters = {
  ssl_protocol: ({ connection }) => connection.tls?.protocol,
  ssl_cipher: ({ connection }) => connection.tls?.cipher,
  ssl_server_name: ({ connection }) => connection.tls?.serverName,
  ssl_client_verify: ({ connection }) => connection.tls?.verification,
  ssl_client_s_dn: ofCertificate(({ subject }) => distinguishedName(subject)),
  ssl_client_i_dn: ofCertificate(({ issuer }) => distinguishedName(issuer)),
  ssl_client_serial: ofCertificate(({ serialNumber }) => serialNumber),
  ssl_client_fingerprint: ofCertificate(({ fingerprint }) => fingerprint.replaceAll(':', '').toLowerCase()),
  ssl_client_raw_cert: ofCertificate(String),
  ssl_client_cert: ofCertificate((certificate) => String(certificate).trimEnd().replaceAll('\n', '\n\t')),
  ssl_client_escaped_cert: ofCertificate((certificate) => encodeURIComponent(String(certificate))),
  ssl_client_v_start: ofCertificate(({ validFrom }) => validFrom),
  ssl_client_v_end: ofCertificate(({ validTo }) => validTo),
  ssl_client_v_remain: ofCertificate(({ validTo }) =>
    String(Math.max(0, Math.floor((Date.parse(validTo) - Date.now()) / DAY_MS))),
  ),
};
