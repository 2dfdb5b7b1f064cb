import type { Problem } from '../../base/problem.ts';
import type { Resource } from '../../model/resource.ts';

/** The way from the root of a document to a value in it. */
export type Path = readonly (string | number)[];

/** One YAML or JSON document of a file. */
export interface Document {
  text: string;
  /** The line of the file on which `text` starts, from 1. */
  line: number;
}

export interface FileProblem extends Problem {
  file: string;
  line: number;
  /** The `resourceKey` of the object that it is about, where that is known. */
  key?: string;
}

/** By the field of a standalone item, the field that the user wrote. Empty for the object itself. */
export type Renames = Record<string, string>;

export interface FoundObject {
  key: string;
  resource: Resource;
  path: Path;
  /** For an item that is made from an ADC document: the object's own `field` there, such as `services[0].routes[1]`. */
  adc?: { field: string; renames: Renames };
}

/** A problem whose line is not worked out yet. Its `field` starts at `path`. */
interface FoundProblem extends Problem {
  path: Path;
  key?: string;
  /** Lines from the start of the document, for a problem that has no place in its values. */
  lineOffset?: number;
}

/** What one document holds. It depends on the document's text alone, not on where that stands. */
export interface Findings {
  objects: FoundObject[];
  problems: FoundProblem[];
  /** The document may be meant to hold objects that could not be made out. */
  failed: boolean;
  /** Roughly its bytes in memory, once aliases are expanded. */
  weight: number;
}

/** An object, and where it is written. */
export interface Entry {
  object: FoundObject;
  file: string;
  document: Document;
}
