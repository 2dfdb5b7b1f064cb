// What the Ingresses of one host tell each other. An Ingress writes only about hosts that it may serve.
import type { ServiceBackend } from '../backends/request.ts';
import type { AffinityCookie } from './affinity.ts';

export interface Canary {
  /** The Ingress, in words. */
  owner: string;
  backend: ServiceBackend;
  /** In order: a condition, and whether it picks the canary or the main backend. */
  tests: { condition: unknown[]; picksCanary: boolean }[];
  weight: number;
  total: number;
  cookie: AffinityCookie | undefined;
  /** A session stays with the backend that it began on. */
  isSticky: boolean;
}

export interface ClientCertificates {
  /** Equal for Ingresses that admit the same clients. */
  demand: string;
  isRequired: boolean;
  passesCertificate: boolean;
  subjectPattern: string | undefined;
}

/** Many notes say all that they have to by being there. */
export interface Note {
  aliases?: string[];
  host?: string;
  /** An object, in words. */
  owner?: string;
  demand?: string;
  canary?: Canary;
  clientCertificates?: ClientCertificates;
}

export const noteKeys = {
  hasRules: (host: string): string => `rules ${host}`,
  /** Apart from `hasRules`, whose readers do not care which Ingress is the oldest. */
  oldest: (host: string): string => `oldest ${host}`,
  clientRule: (host: string): string => `client rule ${host}`,
  hasTls: (host: string): string => `tls ${host}`,
  aliases: (host: string): string => `aliases ${host}`,
  aliasOf: (alias: string): string => `alias-of ${alias}`,
  clientCertificates: (host: string): string => `client-certificates ${host}`,
  username: (name: string): string => `username ${name}`,
  /** A `place` is a host, a type and a path. */
  plainPath: (place: string): string => `path ${place}`,
  canary: (place: string): string => `canary ${place}`,
} as const;
