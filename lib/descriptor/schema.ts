import { type Findings, suggest } from './findings.js';
import { shown } from './place.js';
import type { Locate } from './xml/locate.js';
import { XML_NAMESPACE, type XmlElement, type XmlName } from './xml/parse.js';

/** An element that the schema allows where it stands, with only its allowed attributes and children. */
export interface ValidElement extends Pick<XmlElement, 'localName' | 'offset' | 'text'> {
  readonly attributes: ReadonlyMap<string, { readonly value: string; readonly offset: number }>;
  readonly children: readonly ValidElement[];
}

interface ElementRule {
  readonly children?: readonly string[];
  readonly attributes?: readonly string[];
  readonly text?: true;
}

const JAKARTA = 'https://jakarta.ee/xml/ns/jakartaee';
const CDI_NAMESPACES = new Set([
  '',
  'http://java.sun.com/xml/ns/javaee',
  'http://xmlns.jcp.org/xml/ns/javaee',
  JAKARTA,
]);
const EDITOR_NAMESPACES = new Set(['http://www.w3.org/2001/XMLSchema-instance', XML_NAMESPACE]);

/** The union of the schemas from 1.0 to 5.0. schema/beans.xsd says the same to editors. */
export const ELEMENTS = new Map<string, ElementRule>([
  [
    'beans',
    {
      children: ['interceptors', 'decorators', 'alternatives', 'scan', 'trim'],
      attributes: ['bean-discovery-mode', 'version'],
    },
  ],
  ['interceptors', { children: ['class'] }],
  ['decorators', { children: ['class'] }],
  ['alternatives', { children: ['class', 'stereotype'] }],
  ['class', { text: true }],
  ['stereotype', { text: true }],
  ['scan', { children: ['exclude'] }],
  [
    'exclude',
    { children: ['if-class-available', 'if-class-not-available', 'if-system-property'], attributes: ['name'] },
  ],
  ['if-class-available', { attributes: ['name'] }],
  ['if-class-not-available', { attributes: ['name'] }],
  ['if-system-property', { attributes: ['name', 'value'] }],
]);

/** Reports everything in a document that the schema has no place for, and keeps the rest. */
export class SchemaCheck {
  constructor(
    private readonly locate: Locate,
    private readonly findings: Findings,
  ) {}

  root(element: XmlElement): ValidElement | undefined {
    if (element.localName !== 'beans') {
      const fix = element.children.length > 0 ? 'Rename it to <beans>, or put it inside one.' : 'Write <beans>.';
      this.error(element, `The root element is <${shown(element.name)}>, not <beans>.`, fix);
    } else if (!CDI_NAMESPACES.has(element.namespace)) {
      const summary = `<beans> is in the namespace "${shown(element.namespace)}", which is not CDI's.`;
      this.error(element, summary, `Use xmlns="${JAKARTA}", or no namespace.`);
    } else {
      return this.element(element, 'beans');
    }
    return undefined;
  }

  private element(element: XmlElement, localName: string): ValidElement {
    const rule = ELEMENTS.get(localName) ?? {};
    const attributes = this.attributes(element, rule);
    if (!rule.text) this.rejectText(element, rule);
    const children = element.children.flatMap((child) => this.child(child, localName, rule) ?? []);
    return { localName, offset: element.offset, text: element.text, attributes, children };
  }

  private child(child: XmlElement, parent: string, { children = [] }: ElementRule): ValidElement | undefined {
    const { localName } = child;
    const tag = `<${shown(child.name)}>`;
    if (!CDI_NAMESPACES.has(child.namespace)) {
      this.ignore(child, `${tag} is ignored: its namespace, "${shown(child.namespace)}", is not CDI's.`);
    } else if (children.includes(localName)) {
      return this.element(child, localName);
    } else if (parent === 'beans' && localName === 'allowProxying') {
      this.ignore(child, `${tag} is ignored: every class can be proxied.`);
    } else if (parent === 'beans' && localName === 'stereotypes') {
      const summary = `${tag} is not an element of beans.xml, and was read as <alternatives>.`;
      this.findings.warn('descriptor-misprint', this.locate(child.offset), summary, 'Rename it to <alternatives>.');
      return this.element(child, 'alternatives');
    } else {
      const homes = [...ELEMENTS].filter(([, rule]) => rule.children?.includes(localName)).map(([name]) => asTag(name));
      const fix =
        homes.length > 0 ? `Move it directly into ${homes.join(' or ')}.` : suggest(localName, children, asTag);
      this.error(child, `${tag} is not allowed in <${parent}>.`, fix);
    }
    return undefined;
  }

  private attributes(element: XmlElement, { attributes: allowed = [], text }: ElementRule): ValidElement['attributes'] {
    const kept = new Map<string, { value: string; offset: number }>();
    const tag = `<${shown(element.name)}>`;
    for (const attribute of element.attributes) {
      const { localName, namespace } = attribute;
      const name = shown(attribute.name);
      if (EDITOR_NAMESPACES.has(namespace)) continue;
      if (!CDI_NAMESPACES.has(namespace)) {
        this.ignore(attribute, `The attribute ${name} is ignored: its namespace, "${shown(namespace)}", is not CDI's.`);
      } else if (!allowed.includes(localName)) {
        const fix = text ? `Remove it. The name goes between the tags of ${tag}.` : suggest(localName, allowed);
        this.error(attribute, `${tag} has no attribute ${name}.`, fix);
      } else if (kept.has(localName)) {
        this.error(attribute, `The attribute ${localName} is written twice.`, 'Remove one of them.');
      } else {
        kept.set(localName, attribute);
      }
    }
    return kept;
  }

  private rejectText({ name, text, textOffset }: XmlElement, { children, attributes }: ElementRule): void {
    const [first = ''] = text.trim().split('\n', 1);
    if (first === '') return;
    const stray = shown(first.trim());
    let fix = 'Remove it, or make it a comment.';
    if (children?.includes('class')) fix = `Write <class>${stray}</class>.`;
    else if (children?.includes('exclude')) fix = `Write <exclude name="${stray}"/>.`;
    else if (attributes?.includes('name')) fix = `Write it as an attribute: name="${stray}".`;
    this.findings.error(
      this.locate(textOffset),
      `The text "${stray}" is not allowed directly in <${shown(name)}>.`,
      fix,
    );
  }

  private error({ offset }: XmlName, summary: string, fix: string): void {
    this.findings.error(this.locate(offset), summary, fix);
  }

  private ignore({ offset }: XmlName, summary: string): void {
    this.findings.warn('ignored-descriptor-content', this.locate(offset), summary, 'Remove it.');
  }
}

function asTag(name: string): string {
  return `<${name}>`;
}
