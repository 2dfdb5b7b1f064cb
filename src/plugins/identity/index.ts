import type { Plugin } from '../../sdk/index.ts';
import { attachConsumerLabel } from './attach-consumer-label.ts';
import { authzCasdoor } from './authz-casdoor.ts';
import { basicAuth } from './basic-auth.ts';
import { casAuth } from './cas-auth.ts';
import { dingtalkAuth } from './dingtalk-auth.ts';
import { feishuAuth } from './feishu-auth.ts';
import { hmacAuth } from './hmac-auth.ts';
import { jweDecrypt } from './jwe-decrypt.ts';
import { jwtAuth } from './jwt-auth.ts';
import { keyAuth } from './key-auth.ts';
import { ldapAuth } from './ldap/ldap-auth.ts';
import { ldapAuthAdvanced } from './ldap/ldap-auth-advanced.ts';
import { multiAuth } from './multi-auth.ts';
import { openidConnect } from './openid-connect/index.ts';
import { samlAuth } from './saml/index.ts';
import { wolfRbac } from './wolf-rbac/index.ts';

export const identityPlugins: readonly Plugin[] = [
  keyAuth,
  basicAuth,
  jwtAuth,
  hmacAuth,
  multiAuth,
  ldapAuth,
  openidConnect,
  ldapAuthAdvanced,
  jweDecrypt,
  wolfRbac,
  samlAuth,
  casAuth,
  authzCasdoor,
  dingtalkAuth,
  feishuAuth,
  attachConsumerLabel,
];
