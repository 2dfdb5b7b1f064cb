// The `match` of an ApisixRoute's HTTP rule.

import type { HttpMatch, MatchExpression } from '../../model/kubernetes/apisix-route.ts';
import type { Route } from '../../model/route.ts';
import { affordsPaths } from '../core/budgets.ts';
import { checkPath } from '../core/paths.ts';
import { claimHosts } from '../core/tenancy/boundaries.ts';
import type { Translation } from '../core/translation.ts';
import { unique } from '../core/values.ts';

export const OPERATORS: Record<MatchExpression['op'], readonly string[]> = {
  Equal: ['=='],
  NotEqual: ['~='],
  GreaterThan: ['>'],
  GreaterThanEqual: ['>='],
  LessThan: ['<'],
  LessThanEqual: ['<='],
  In: ['in'],
  NotIn: ['!', 'in'],
  RegexMatch: ['~~'],
  RegexNotMatch: ['!', '~~'],
  RegexMatchCaseInsensitive: ['~*'],
  RegexNotMatchCaseInsensitive: ['!', '~*'],
};

const VARIABLES: Record<MatchExpression['subject']['scope'], (name: string) => string> = {
  Header: (name) => `http_${name.toLowerCase().replaceAll('-', '_')}`,
  Query: (name) => `arg_${name}`,
  Cookie: (name) => `cookie_${name}`,
  Path: () => 'uri',
  Variable: (name) => name,
  Body: (name) => `post_arg.${name}`,
};

function translateExpression(job: Translation, expression: MatchExpression, field: string): unknown[] | undefined {
  const { subject, op } = expression;
  const [operand, other] = op === 'In' || op === 'NotIn' ? (['set', 'value'] as const) : (['value', 'set'] as const);
  if (expression[other]?.length) job.warn(`${field}.${other}`, `has no effect with ${op}`);
  if (!subject.name && subject.scope !== 'Path') {
    job.error(`${field}.subject.name`, `is required with scope ${subject.scope}`);
    return undefined;
  }
  if (expression[operand] === undefined) {
    job.error(`${field}.${operand}`, `is required with ${op}`);
    return undefined;
  }
  const test = [VARIABLES[subject.scope](subject.name ?? ''), ...OPERATORS[op], expression[operand]];
  const faults = job.checks.condition([test]);
  for (const { cause } of faults) job.error(`${field}.${operand}`, cause);
  return faults.length === 0 ? test : undefined;
}

/** A route that has only its match, `false` if it may serve none of its hosts, or nothing if it cannot be read. */
export function translateMatch(job: Translation, match: HttpMatch, field: string): Route | false | undefined {
  const route: Route = { uris: unique(match.paths) };
  let isReadable = affordsPaths(job, match.paths, `${field}.paths`);
  const refuse = (at: string, cause: string | undefined): void => {
    if (cause === undefined) return;
    job.error(`${field}.${at}`, cause);
    isReadable = false;
  };
  for (const [index, path] of match.paths.entries()) checkPath(job, path, `${field}.paths[${index}]`);
  for (const [index, host] of (match.hosts ?? []).entries()) {
    if (/:\d+$/.test(host)) job.warn(`${field}.hosts[${index}]`, "never matches, since a request's host has no port");
  }
  if (match.methods?.length) route.methods = unique(match.methods);
  if (match.remoteAddrs?.length) {
    route.remote_addrs = unique(match.remoteAddrs);
    for (const [index, range] of match.remoteAddrs.entries())
      refuse(`remoteAddrs[${index}]`, job.checks.address(range));
  }
  if (match.exprs?.length) {
    route.vars = match.exprs.map((one, index) => translateExpression(job, one, `${field}.exprs[${index}]`));
    if (route.vars.includes(undefined)) isReadable = false;
  }
  if (match.filter_func) {
    route.filter_func = match.filter_func;
    refuse('filter_func', job.checks.filterFunction(match.filter_func));
  }
  if (!isReadable) return undefined;

  const hosts = claimHosts(job, unique(match.hosts?.map((host) => host.toLowerCase()) ?? []), `${field}.hosts`);
  if (hosts?.length) route.hosts = hosts;
  return hosts !== undefined && route;
}
