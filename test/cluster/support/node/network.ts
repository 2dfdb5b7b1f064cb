// The addresses of pods and Services. They exist only inside the tests' network namespace, which has no route out.
import { execFileSync } from 'node:child_process';

export const BRIDGE_ADDRESS = '10.243.0.1';
export const USABLE_ADDRESS = '10.245.255.1';
export const UNUSABLE_ADDRESS = '10.246.0.1';

const nth = (prefix: string, index: number) => `${prefix}.${Math.floor(index / 250)}.${(index % 250) + 2}`;
export const bridgedAddress = (index: number) => nth('10.243', index);
export const balancerAddress = (index: number) => nth('10.245', index);
export const isInBalancerRange = (address: string) => address.startsWith('10.245.');

const ip = (...commands: string[]) => execFileSync('ip', ['-batch', '-'], { input: `${commands.join('\n')}\n` });

/** A bridge for pods. A range on `lo` makes each of its addresses local. Returns a function that undoes both. */
export function setUpNetwork() {
  const ranges = ['10.96.0.1/16', '10.245.0.1/16'];
  ip(
    ...ranges.map((range) => `address add ${range} dev lo`),
    // Without a fixed address, it takes that of a port, and changes it as pods come and go.
    'link add name pods address 02:00:00:00:00:01 type bridge',
    `address add ${BRIDGE_ADDRESS}/16 dev pods`,
    'link set pods up',
  );
  return () => void ip('link delete pods', ...ranges.map((range) => `address delete ${range} dev lo`));
}

/** Gives a command a network namespace of its own, on the bridge. */
export function onBridge(index: number, command: string[]): string[] {
  const peer = `p${process.pid}-${index}`;
  const script = `ip link add name eth0 type veth peer name ${peer} netns ${process.pid}
    nsenter --target ${process.pid} --net ip link set ${peer} master pods up
    ip address add ${bridgedAddress(index)}/16 dev eth0
    ip link set lo up
    ip link set eth0 up
    ip route add default via ${BRIDGE_ADDRESS}
    echo 0 >/proc/sys/net/ipv4/ip_unprivileged_port_start
    exec "$@"`;
  return ['unshare', '--net', 'sh', '-ec', script, 'pod', ...command];
}
