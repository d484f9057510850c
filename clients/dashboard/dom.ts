type Attributes = Record<string, string | number | boolean | undefined>;
/** Strings become text nodes, so users' names and tags can never become markup. */
export type Child = Node | string | false | undefined;

export function html<Name extends keyof HTMLElementTagNameMap>(
  name: Name,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[Name] {
  return fill(assign(document.createElement(name), attributes), ...children);
}

export function svg<Name extends keyof SVGElementTagNameMap>(
  name: Name,
  attributes: Attributes = {},
  ...children: Child[]
): SVGElementTagNameMap[Name] {
  return fill(assign(document.createElementNS("http://www.w3.org/2000/svg", name), attributes), ...children);
}

function assign<Target extends Element>(element: Target, attributes: Attributes): Target {
  for (const [key, value] of Object.entries(attributes)) {
    if (value !== undefined && value !== false) element.setAttribute(key, value === true ? "" : String(value));
  }
  return element;
}

export function fill<Target extends Element>(element: Target, ...children: Child[]): Target {
  element.replaceChildren(...children.filter((child) => child !== undefined && child !== false));
  return element;
}

/** Leaves equal text alone, which keeps a selection, and keeps screen readers from repeating it. */
export function setText(element: Element, text: string): void {
  if (element.textContent !== text) element.textContent = text;
}
