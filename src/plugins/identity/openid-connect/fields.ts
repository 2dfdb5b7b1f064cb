// Short forms for this plugin's many options.
type Field<Type, Default = never> = [Default] extends [never]
  ? { type: Type; description: string }
  : { type: Type; default: Default; description: string };

export const text = (description: string): Field<'string'> => ({ type: 'string', description });

export const seconds = (description: string): Field<'integer'> => ({ type: 'integer', description });

export function textOr(fallback: string, description: string): Field<'string', string> {
  return { type: 'string', default: fallback, description };
}

export function integerOr(fallback: number, description: string): Field<'integer', number> {
  return { type: 'integer', default: fallback, description };
}

export function flag(fallback: boolean, description: string): Field<'boolean', boolean> {
  return { type: 'boolean', default: fallback, description };
}
