// Every node is made here, from text and never from markup. The page's Content-Security-Policy forbids markup.

export type Child = Node | string | false | undefined;
type Attributes = Readonly<Record<string, string | number | boolean | undefined>>;

export function fill<E extends Element>(element: E, ...children: Child[]): E {
  element.replaceChildren(...children.filter((child) => child !== false && child !== undefined));
  return element;
}

function dress<E extends Element>(element: E, attributes: Attributes | string, children: Child[]): E {
  for (const [name, value] of Object.entries(typeof attributes === 'string' ? { class: attributes } : attributes)) {
    if (value !== undefined && value !== false) element.setAttribute(name, value === true ? '' : String(value));
  }
  return fill(element, ...children);
}

/** A string in place of the attributes is the class. */
export function el<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes | string = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  return dress(document.createElement(tag), attributes, children);
}

export function svg(tag: 'svg' | 'path', attributes: Attributes, ...children: Child[]): SVGElement {
  return dress(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
}

export function button(label: string, onPress: () => unknown, style = ''): HTMLButtonElement {
  const element = el('button', { type: 'button', class: style }, label);
  element.addEventListener('click', onPress);
  return element;
}

export const labelled = (label: string, control: HTMLElement): HTMLLabelElement => el('label', {}, label, control);

export function select(choices: readonly string[], label?: string): HTMLSelectElement {
  return el('select', { 'aria-label': label }, ...choices.map((choice) => el('option', {}, choice)));
}
