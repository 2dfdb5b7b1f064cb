// What the Ingresses of one host tell each other.
import { NoteType } from '../../core/notes.ts';
import type { ServiceBackend } from '../../core/upstream-request.ts';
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

/** By host, unless it says otherwise. */
export const notes = {
  hasRules: new NoteType<true>('rules'),
  /** The oldest Ingress, in words. Apart from `hasRules`, whose readers do not care which that is. */
  oldest: new NoteType<string>('oldest'),
  hasTls: new NoteType<true>('tls'),
  aliases: new NoteType<string[]>('aliases'),
  /** By alias, its host. */
  aliasOf: new NoteType<string>('alias-of'),
  clientCertificates: new NoteType<ClientCertificates>('client-certificates'),
  /** These two go by a host, a type and a path. */
  plainPath: new NoteType<true>('path'),
  canary: new NoteType<Canary>('canary'),
} as const;
