import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';
import { secret } from '../support/objects.ts';
import { site, startSites } from '../translate/nginx/support.ts';

it("takes curl's digest, and only with the right password", async () => {
  const { port } = await startSites([
    secret('users', { auth: `ada:Staff:${createHash('md5').update('ada:Staff:secret').digest('hex')}` }),
    site('h', { 'auth-type': 'digest', 'auth-secret': 'users', 'auth-realm': 'Staff' }),
  ]);
  const statusAs = async (user) => {
    const flags = ['-s', '--noproxy', '*', '-o', '/dev/null', '-w', '%{http_code}', '-H', 'Host: h.test', '-d', 'x=1'];
    const url = `http://127.0.0.1:${port}/a%20b?q=1`;
    return (await promisify(execFile)('curl', [...flags, '--digest', '-u', user, url])).stdout;
  };
  expect([await statusAs('ada:secret'), await statusAs('ada:guess')]).toEqual(['200', '401']);
});
