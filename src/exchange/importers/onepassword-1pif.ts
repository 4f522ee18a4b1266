// 1Password's older export: one JSON object a line, with a marker line after each.
import { refusal } from '../../common/errors';
import { parseObject, type JsonObject } from '../../common/json';
import {
  flatten,
  itemsIn,
  list,
  pathOf,
  record,
  records,
  text,
  timeOf,
  type Job,
  type JsonImporter,
} from '../importer';
import type { Item } from '../item';
import { onePasswordItem } from './onepassword';

const MARKER = /^\*\*\*[0-9a-f-]{36}\*\*\*[ \t]*$/im;
const FORM_KEYS = /^(html(Action|Method|Name|ID|Form)|backupKeys|customIcon)$/;

/** Its records, or undefined if the text is not 1PIF. */
export function parseOnePif(content: string): JsonObject[] | undefined {
  if (!MARKER.test(content)) return undefined;
  return content
    .split(MARKER)
    .filter((part) => part.trim() !== '')
    .map((part, at) => {
      const parsed = parseObject(part.trim());
      if (!parsed) throw refusal(`record ${at + 1} of the 1PIF file is not valid JSON`, 'Export it again.');
      return parsed;
    });
}

/** Recast in the shape of 1PUX, which has the same parts under longer names. */
function itemFrom(source: JsonObject, folder: string, job: Job): Item {
  // The Windows app writes `overview` and `details`.
  const overview = { ...source, ...record(source.openContents), ...record(source.overview) };
  const { fields, sections, URLs, notesPlain, password, passwordHistory, ...rest } = record(
    source.secureContents ?? source.details,
  );
  const recast = records(sections).map((section) => ({
    title: section.title,
    fields: records(section.fields).map(({ k, n, t, v }) => ({
      title: t,
      id: n,
      value: { [text(n).startsWith('TOTP_') ? 'totp' : text(k)]: v },
    })),
  }));
  const item = onePasswordItem(
    {
      overview: {
        ...overview,
        url: source.location ?? overview.url,
        urls: records(URLs ?? overview.URLs).map(({ url, u }) => ({ url: url ?? u })),
      },
      details: { loginFields: fields, sections: recast, notesPlain, password, passwordHistory },
    },
    folder,
    job,
  );
  // Cards, servers and the like have their values at the top, and newer releases repeat them in the sections.
  const inSections = new Set(recast.flatMap((section) => section.fields.map(({ id }) => id)));
  const own = Object.entries(rest).filter(([key]) => !FORM_KEYS.test(key) && !inSections.has(key));
  const others = (item.fields ?? []).filter(([key, value]) => key !== 'password' || value !== item.password);
  return {
    ...item,
    fields: [...others, ...flatten(Object.fromEntries(own))],
    attachments: job.claimFiles((path) => path.includes(`attachments/${text(source.uuid)}/`)),
    modified: timeOf(source.updatedAt ?? source.updated),
    isTrashed: source.trashed === true,
    source,
  };
}

const recordsIn = (json: unknown): unknown[] => (Array.isArray(json) ? list(json) : [json]);

export const onePif: JsonImporter = {
  format: '1password',
  label: '1Password 1PIF',
  recognises: (json) =>
    records(recordsIn(json)).some(
      (one) =>
        ('typeName' in one && 'uuid' in one) ||
        'secureContents' in one ||
        ('hmac' in one && 'details' in one),
    ),
  read(json, job) {
    const all = itemsIn(recordsIn(json));
    const isFolder = ({ typeName }: JsonObject): boolean => text(typeName).startsWith('system.folder');
    const folders = new Map(all.filter(isFolder).map((folder) => [folder.uuid, folder]));
    for (const source of all.filter((one) => !isFolder(one))) {
      if ('encrypted' in source && !source.secureContents)
        throw refusal('its items are encrypted', 'Export it again from 1Password.');
      job.harvest.add(itemFrom(source, pathOf(source.folderUuid, folders, 'folderUuid'), job));
    }
  },
};
