/** From the lowest. */
export const RISK_LEVELS = ['none', 'low', 'medium', 'high', 'max'] as const;

export type RiskLevel = (typeof RISK_LEVELS)[number];
export type Direction = 'request' | 'response';

export interface Verdict {
  readonly level: RiskLevel;
  /** Set if the text may not pass. It is what the client is told. */
  readonly denial?: string;
}

export const CLEAN: Verdict = { level: 'none' };
/** One text may cost so many calls to a service. */
export const MOST_CALLS = 1024;

export const isAtLeast = (level: RiskLevel, bar: RiskLevel): boolean =>
  RISK_LEVELS.indexOf(level) >= RISK_LEVELS.indexOf(bar);

export const higherRisk = (a: RiskLevel, b: RiskLevel): RiskLevel => (isAtLeast(a, b) ? a : b);
