// The XML of KeePassX 0.4.
import type { Harvest } from '../harvest';
import { timeOf } from '../importer';
import { childOf, childrenOf, parseXml, textOf, type XmlElement } from '../xml';

function readGroup(group: XmlElement, above: string, harvest: Harvest): void {
  const folder = `${above}/${textOf(group, 'title')}`;
  for (const entry of childrenOf(group, 'entry')) {
    const file = textOf(entry, 'bin');
    harvest.add({
      folder,
      title: textOf(entry, 'title'),
      username: textOf(entry, 'username'),
      password: textOf(entry, 'password'),
      urls: [textOf(entry, 'url')],
      notes: textOf(entry, 'comment'),
      attachments: file ? [{ name: textOf(entry, 'bindesc'), bytes: Buffer.from(file, 'base64') }] : [],
      modified: timeOf(textOf(entry, 'lastmod')),
      source: entry.children.map(({ name, text }) => ({ name, value: text })),
    });
  }
  for (const inner of childrenOf(group, 'group')) readGroup(inner, folder, harvest);
}

/** False if the XML is another program's. */
export function readKeepassxXml(xml: string, harvest: Harvest): boolean {
  if (!/<!DOCTYPE KEEPASSX_DATABASE|<database>\s*<group>\s*<title>/.test(xml.slice(0, 1000))) return false;
  const database = childOf(
    parseXml(xml, () => true),
    'database',
  );
  if (!database) return false;
  harvest.formats.add('KeePassX XML');
  readGroup(database, '', harvest);
  return true;
}
