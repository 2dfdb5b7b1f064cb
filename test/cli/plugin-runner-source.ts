/** Answers each frame with an empty table: token 0, and then no action. */
export const RUNNER = `
const { APISIX_LISTEN_ADDRESS: address, APISIX_CONF_EXPIRE_TIME: expiry, PORTICO_WORKERS: own } = process.env;
const path = address.slice('unix:'.length);
require('node:fs').rmSync(path, { force: true });
const table = Buffer.from('00000c080000000400040004000000', 'hex');
require('node:net')
  .createServer((socket) => socket.on('data', (frame) => socket.write(Buffer.concat([frame.subarray(0, 1), table]))))
  .listen(path, () => console.log(JSON.stringify({ pid: process.pid, path, expiry, own })));
`;
