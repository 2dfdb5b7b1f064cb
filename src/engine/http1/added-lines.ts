import { stageText, stagingView } from '../io/outbox.ts';
import { copyWords } from '../io/words.ts';

const COLON_SPACE = 0x3a20;
const CR_LF = 0x0d0a;
const PLACES = 16;
const LONGEST_KEPT = 64;

/**
 * Encodes the field lines that the proxy and its plugins add. One head after another gets much the same ones in the
 * same order, so it keeps the last line at each place, and copies it if it comes again.
 */
export class AddedLines {
  readonly #names: string[] = Array.from({ length: PLACES }, () => '');
  readonly #values: string[] = Array.from({ length: PLACES }, () => '');
  readonly #view = new DataView(new ArrayBuffer(PLACES * LONGEST_KEPT));

  /** Puts a head's added line number `place` into reserved room. */
  stage(place: number, name: string, value: string, start: number): void {
    const size = name.length + value.length + 4;
    const fits = place < PLACES && size <= LONGEST_KEPT;
    if (fits && this.#names[place] === name && this.#values[place] === value) {
      copyWords(this.#view, place * LONGEST_KEPT, stagingView, start, size);
      return;
    }
    const nameEnd = stageText(name, start);
    stagingView.setUint16(nameEnd, COLON_SPACE);
    stagingView.setUint16(stageText(value, nameEnd + 2), CR_LF);
    if (!fits) return;
    this.#names[place] = name;
    this.#values[place] = value;
    copyWords(stagingView, start, this.#view, place * LONGEST_KEPT, size);
  }
}
