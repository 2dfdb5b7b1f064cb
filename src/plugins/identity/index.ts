import type { Plugin } from '../../sdk/index.ts';
import { basicAuth } from './basic-auth.ts';
import { hmacAuth } from './hmac-auth.ts';
import { jwtAuth } from './jwt-auth.ts';
import { keyAuth } from './key-auth.ts';
import { ldapAuth } from './ldap-auth.ts';
import { multiAuth } from './multi-auth.ts';
import { openidConnect } from './openid-connect/index.ts';

export const identityPlugins: readonly Plugin[] = [
  keyAuth,
  basicAuth,
  jwtAuth,
  hmacAuth,
  multiAuth,
  ldapAuth,
  openidConnect,
];
