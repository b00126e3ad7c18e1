export type Child = Node | string | false | undefined;
type Attributes = Readonly<Record<string, string | undefined>>;

function fill<E extends Element>(element: E, attributes: Attributes, children: readonly Child[]): E {
  for (const [name, value] of Object.entries(attributes)) if (value !== undefined) element.setAttribute(name, value);
  element.append(...present(children));
  return element;
}

const present = (children: readonly Child[]): (Node | string)[] =>
  children.filter((child) => child !== false && child !== undefined);

/** Strings become text nodes. The page never parses markup, so users' text stays text. */
export const h = <K extends keyof HTMLElementTagNameMap>(
  tag: K,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[K] => fill(document.createElement(tag), attributes, children);

export const svg = (tag: string, attributes: Attributes, ...children: Child[]): SVGElement =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const byId = (id: string): HTMLElement => document.getElementById(id) as HTMLElement;

/** `data-key` names a control across redraws. */
export function button(label: string, attributes: Attributes, onClick: () => void): HTMLButtonElement {
  const element = h("button", { type: "button", "data-key": label, ...attributes }, label);
  element.addEventListener("click", onClick);
  return element;
}

/** Replaces an element's content, and keeps the keyboard's place in it. */
export function replace(parent: HTMLElement, children: readonly Child[]): void {
  const focused = parent.contains(document.activeElement) ? document.activeElement?.getAttribute("data-key") : null;
  parent.replaceChildren(...present(children));
  if (focused) parent.querySelector<HTMLElement>(`[data-key="${CSS.escape(focused)}"]`)?.focus({ preventScroll: true });
}

const shown = new Map<string, string>();

/** Redraws only when `data` has changed, so that a selection survives. */
export function show<T>(id: string, data: T, draw: (data: T) => readonly Child[]): void {
  const text = JSON.stringify([data]);
  if (shown.get(id) === text) return;
  shown.set(id, text);
  replace(byId(id), draw(data));
}
