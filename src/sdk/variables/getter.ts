import type { Context, VariableValue } from '../context.ts';

export type Getter = (ctx: Context) => VariableValue;
export type Getters = Readonly<Record<string, Getter>>;
