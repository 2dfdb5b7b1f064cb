import type { Plugin } from '../../sdk/index.ts';
import { echo } from './echo.ts';
import { gzip } from './gzip.ts';
import { mocking } from './mocking.ts';
import { proxyRewrite } from './proxy-rewrite.ts';
import { redirect } from './redirect.ts';
import { responseRewrite } from './response-rewrite.ts';

export const transformationPlugins: readonly Plugin[] = [echo, gzip, mocking, proxyRewrite, redirect, responseRewrite];
