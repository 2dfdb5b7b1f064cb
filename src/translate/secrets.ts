export const notFound = (kind: string, namespace: string, name: string): string =>
  `${kind} ${namespace}/${name} is not found`;
