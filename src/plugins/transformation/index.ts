import type { Plugin } from '../../sdk/index.ts';
import { brotli } from './brotli.ts';
import { dataMask } from './data-mask/index.ts';
import { echo } from './echo.ts';
import { errorPage } from './error-page.ts';
import { errorPages } from './error-pages.ts';
import { gzip } from './gzip.ts';
import { mocking } from './mocking.ts';
import { nginxHeaders } from './nginx-headers.ts';
import { pathCaptures } from './path-captures.ts';
import { proxyRewrite } from './proxy-rewrite.ts';
import { redirect } from './redirect.ts';
import { responseRewrite } from './response-rewrite.ts';
import { reverseRewrite } from './reverse-rewrite.ts';

export const transformationPlugins: readonly Plugin[] = [
  brotli,
  echo,
  gzip,
  mocking,
  proxyRewrite,
  redirect,
  responseRewrite,
  errorPages,
  reverseRewrite,
  nginxHeaders,
  pathCaptures,
  errorPage,
  dataMask,
];
