/** As much of the DOM as Observable Plot needs to build an SVG. A whole DOM takes longer to load than a job to run. */

const SVG = 'http://www.w3.org/2000/svg';

/** Makes any text safe between tags and in a quoted attribute. */
export function escaped(text: string): string {
  return text.replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
}

export class Element {
  readonly namespaceURI = SVG;
  readonly ownerDocument = document;
  parentNode?: Element;
  textContent = '';
  private readonly attributes = new Map<string, string | number>();
  private readonly children: Element[] = [];

  constructor(private readonly tag: string) {}

  setAttribute(name: string, value: string | number): void {
    this.attributes.set(name, value);
  }

  appendChild(child: Element): Element {
    child.parentNode = this;
    this.children.push(child);
    return child;
  }

  removeAttribute(name: string): void {
    this.attributes.delete(name);
  }

  /** All that Plot inserts before another node is a marker's definition, which may stand anywhere. */
  insertBefore(child: Element): Element {
    return this.appendChild(child);
  }

  /** Plot's own style sheet is left out, for the page has the same rules once. */
  get outerHTML(): string {
    if (this.tag === 'style') return '';
    let html = `<${this.tag}`;
    for (const [name, value] of this.attributes) {
      html += ` ${name}="${typeof value === 'number' ? Math.round(100 * value) / 100 : escaped(String(value))}"`;
    }
    html += `>${escaped(String(this.textContent))}`;
    for (const child of this.children) html += child.outerHTML;
    return `${html}</${this.tag}>`;
  }
}

interface Document {
  readonly documentElement: Element;
  createElementNS(namespace: string, tag: string): Element;
}

export const document: Document = {
  get documentElement() {
    return new Element('svg');
  },
  createElementNS: (_, tag) => new Element(tag),
};

/** An element with its text or its children. */
export function svg(
  tag: string,
  attributes: Record<string, string | number>,
  content: string | Element[] = '',
): Element {
  const element = new Element(tag);
  for (const name in attributes) element.setAttribute(name, attributes[name]);
  if (typeof content === 'string') element.textContent = content;
  else for (const child of content) element.appendChild(child);
  return element;
}
