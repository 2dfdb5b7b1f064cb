// From settings to the provisioner of Gateways' Services.
import type { Logger } from '../../base/logger.ts';
import { Provisioner } from '../../controller/gateway/provisioner.ts';
import { INSTANCE_LABEL } from '../../controller/gateway/service-manifest.ts';
import type { ObjectReport } from '../../controller/reconciler.ts';
import { MOST_OPEN_PORTS } from '../../engine/listeners/runtime-ports.ts';
import type { KindDescriptor } from '../../kinds/descriptor.ts';
import { KINDS } from '../../kinds/index.ts';
import type { Selection } from '../../kube/client.ts';
import { type SelectionParts, type SelectionSource, selectionSource } from '../../sources/cluster/selection.ts';
import type { Settings } from '../settings/load.ts';
import type { Controller } from './controller.ts';
import { listenersOf, serverPortsOf } from './traffic.ts';

/** What placing a Gateway reads, where `--namespace` leaves it out. */
export function gatewayServiceSources(settings: Settings, parts: SelectionParts): SelectionSource[] {
  const { gatewayApi, namespaces, ownNamespace, publishService } = settings;
  if (!gatewayApi.enabled || namespaces.length === 0) return [];
  const records = { namespace: ownNamespace, labelSelector: `${INSTANCE_LABEL}=${gatewayApi.instance}` };
  const wanted: [KindDescriptor, Selection][] = [[KINDS.Service, records]];
  if (gatewayApi.mode === 'namespaced') wanted.push([KINDS.EndpointSlice, records]);
  if (publishService) {
    const { namespace, name } = publishService;
    wanted.push([KINDS.Service, { namespace, fieldSelector: `metadata.name=${name}` }]);
  }
  return wanted
    .filter(([, { namespace = '' }]) => !namespaces.includes(namespace))
    .map(([kind, selection]) =>
      selectionSource(kind, selection, parts, (cause) => {
        const fields = { kind: kind.kind, namespace: selection.namespace, cause };
        parts.log.warn(fields, 'the addresses of Gateways cannot be watched; trying again');
      }),
    );
}

function warnOfNoLeader({ reconciler, loop }: Controller, log: Logger): void {
  let hasWarned = false;
  const check = (reports: readonly ObjectReport[]): void => {
    if (hasWarned || !reports.some(({ facts }) => facts?.service?.ports.length)) return;
    hasWarned = true;
    log.warn({}, 'this replica makes no Service for a Gateway, since --write-status is off; see --gateway-mode shared');
  };
  check(reconciler.reports());
  loop.onReports(check);
}

/** Nothing where this replica never leads. */
export function startProvisioner(settings: Settings, controller: Controller, log: Logger): Provisioner | undefined {
  const { client, cache, loop, reconciler } = controller;
  const { gatewayApi } = settings;
  if (!client || !gatewayApi.enabled) return undefined;
  if (!settings.writeStatus) {
    warnOfNoLeader(controller, log);
    return undefined;
  }
  const reserved = [
    ...listenersOf(settings).map(({ address }) => address.port),
    ...serverPortsOf(settings),
    ...gatewayApi.sharedPorts.map(({ targetPort }) => targetPort),
  ];
  const maxPorts = MOST_OPEN_PORTS - gatewayApi.sharedPorts.length;
  const options = { ...gatewayApi, home: settings.ownNamespace, reserved, maxPorts };
  const provisioner = new Provisioner({ client, cache, options, settled: () => loop.settled(), log });
  provisioner.record(reconciler.reports());
  loop.onReports((reports) => provisioner.record(reports));
  return provisioner;
}
