import { SaxesParser } from 'saxes';
import { refusal } from '../common/errors';
import { Limit } from '../common/limits';

export interface XmlElement {
  name: string;
  attributes: Record<string, string | undefined>;
  text: string;
  children: XmlElement[];
}

// Each element costs about as much memory as this many bytes of input are allowed to.
const MAX_ELEMENTS = Limit.importBytes / 32;

/** `onClose` sees each finished element, in document order, and returns false to drop it. */
export function parseXml(xml: string, onClose: (element: XmlElement) => boolean): XmlElement {
  const top: XmlElement = { name: '', attributes: {}, text: '', children: [] };
  const open = [top];
  let kept = 0;
  const parser = new SaxesParser();
  const fail = (cause: string): never => {
    throw refusal(`line ${parser.line}: ${cause}`, 'Nothing was imported. Export it again.');
  };
  const addText = (text: string): void => {
    const element = open.at(-1) ?? top;
    if (element.children.length === 0) element.text += text;
  };
  // The parser's own words can quote the text, which may be a password.
  parser.on('error', ({ message }) =>
    fail(`the XML is malformed (${/^\d+:\d+: ([a-z ]*)/.exec(message)?.[1] ?? ''})`),
  );
  parser.on('doctype', (doctype) => {
    if (!/^\s*[\w-]+\s*$/.test(doctype)) fail('the XML has a DTD, whose entities pwm never expands');
  });
  parser.on('opentag', ({ name, attributes }) => {
    if (open.length > Limit.nesting) fail(`the XML is nested more than ${Limit.nesting} levels deep`);
    open.push({ name, attributes, text: '', children: [] });
  });
  parser.on('text', addText);
  parser.on('cdata', addText);
  parser.on('closetag', () => {
    const element = open.pop() ?? top;
    // KeePassX's line break.
    if (element.name === 'br') return addText('\n');
    if (!onClose(element)) return;
    if (++kept > MAX_ELEMENTS) fail(`the XML has more than the limit of ${MAX_ELEMENTS} elements`);
    open.at(-1)?.children.push(element);
  });
  parser.write(xml.trimStart()).close();
  return top;
}

export function childrenOf(element: XmlElement | undefined, name: string): XmlElement[] {
  return element?.children.filter((child) => child.name === name) ?? [];
}

export function childOf(element: XmlElement | undefined, name: string): XmlElement | undefined {
  return element?.children.find((child) => child.name === name);
}

export function textOf(element: XmlElement | undefined, name: string): string {
  return childOf(element, name)?.text ?? '';
}
