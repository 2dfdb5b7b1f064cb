import type { Problem, Severity } from '../base/problem.ts';

/** Stable names for kinds of problem, for programs to act on. A cause's wording may change; these do not. */
export type Reason =
  | 'InvalidSpec'
  | 'UnresolvedRefs'
  | 'AcceptedWithWarnings'
  | 'BackendNotFound'
  | 'BudgetExceeded'
  | 'CredentialConflict'
  | 'HostnameConflict'
  | 'InvalidPluginConfig'
  | 'RefNotPermitted'
  | 'RegistryNotConfigured'
  | 'SecretNotResolved'
  | 'Shadowed'
  | 'UnknownPlugin'
  | 'UnsupportedGuard'
  | 'UsernameConflict'
  // Gateway API's own.
  | 'Conflicted'
  | 'InvalidCACertificateKind'
  | 'InvalidCACertificateRef'
  | 'InvalidCertificateRef'
  | 'InvalidClientCertificateRef'
  | 'InvalidKind'
  | 'InvalidRouteKinds'
  | 'NoMatchingListenerHostname'
  | 'NoMatchingParent'
  | 'NotAllowed'
  | 'NotAllowedByListeners'
  | 'PortUnavailable'
  | 'ProtocolConflict'
  | 'TargetNotFound'
  | 'UnsupportedProtocol';

/** For a problem with no more exact reason. Conditions and Events have these too. */
export const GENERAL_REASONS = {
  error: 'InvalidSpec',
  unresolved: 'UnresolvedRefs',
  warning: 'AcceptedWithWarnings',
} as const satisfies Record<Severity, Reason>;

/** A problem of an object, as its owner is told. */
export interface ObjectProblem extends Problem {
  reason: Reason;
  /** The field of the part that it affects, such as a rule. Empty for the whole object. */
  scope: string;
}

/** For one that is found outside translation. */
export function objectProblem(
  problem: Problem,
  reason: Reason = GENERAL_REASONS[problem.severity],
  scope = '',
): ObjectProblem {
  return { ...problem, reason, scope };
}
