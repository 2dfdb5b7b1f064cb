// The flags that bear on translation.

export interface ObjectName {
  namespace: string;
  name: string;
}

export interface TranslationOptions extends NginxOptions {
  ingressClasses: readonly string[];
  fromFiles: boolean;
  tenancy: 'open' | 'strict';
  /** The namespace that Portico runs in. */
  ownNamespace?: string;
  /** The traffic listeners by their flags, where they are known. */
  listeners?: readonly { flag: string; port: number }[];
  defaultSslCertificate?: ObjectName | undefined;
}

/** The `--nginx-*` flags. */
export interface NginxOptions {
  nginxClasses?: readonly string[];
  nginxWaivers?: readonly string[];
  nginxConfigMap?: ObjectName | undefined;
  nginxTcpServices?: ObjectName | undefined;
  nginxUdpServices?: ObjectName | undefined;
}

/** An annotation can name any ConfigMap, and those carry none of Portico's labels. */
export function readsConfigMaps(options: NginxOptions): boolean {
  const { nginxClasses = [], nginxConfigMap, nginxTcpServices, nginxUdpServices } = options;
  return nginxClasses.length > 0 || (nginxConfigMap ?? nginxTcpServices ?? nginxUdpServices) !== undefined;
}
