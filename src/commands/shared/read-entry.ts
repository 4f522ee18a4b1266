import { forEachAtOnce, type OnProgress } from '../../common/concurrency';
import { Exit, PwmError } from '../../common/errors';
import { count, quote, withoutFinalNewline } from '../../common/text';
import { contentToBytes, unarmour } from '../../content/binary';
import { normaliseKey, parseFields } from '../../content/fields';
import type { Reference } from '../../content/references';
import type { Context } from '../../context';
import type { Entry, LiveEntry, Vault } from '../../vault/vault';

export function warnOfConflict(context: Context, { name, conflicts }: Entry): void {
  if (conflicts.length === 0) return;
  context.terminal.warn(
    `${quote(name)} has ${count(conflicts.length, 'other version')} in conflict with the one shown`,
    'See `pwm conflicts`, then settle it with `pwm resolve`.',
  );
}

export async function readEntry(context: Context, name: string): Promise<LiveEntry> {
  const entry = await (await context.openVault({ prefetch: [name] })).get(name);
  warnOfConflict(context, entry);
  return entry;
}

export function fieldOf(name: string, content: string, key: string): string {
  if (unarmour(content)) {
    throw new PwmError(
      Exit.notFound,
      `${quote(name)} is a binary file, and has no fields`,
      'Print it whole with `pwm get`.',
    );
  }
  const value = parseFields(content).get(normaliseKey(key));
  if (value !== undefined) return value;
  // Its keys are not listed: free text can look like a key, and be a secret.
  throw new PwmError(
    Exit.notFound,
    `${quote(name)} has no field ${quote(key)}`,
    '`pwm get NAME --json` shows its fields.',
  );
}

/** One unlock for all, and none if there are no references. Values come back in the same order. */
export async function resolveReferences(context: Context, references: Reference[]): Promise<Buffer[]> {
  const names = [...new Set(references.map(({ name }) => name))];
  if (names.length === 0) return [];
  const vault = await context.openVault({ prefetch: names.slice(0, 16) });
  const contents = new Map<string, string>();
  await forEachAtOnce(names, async (name) => {
    const entry = await vault.get(name);
    warnOfConflict(context, entry);
    contents.set(name, entry.content);
  });
  return references.map(({ name, field }) => {
    const content = contents.get(name) ?? '';
    if (field !== undefined) return Buffer.from(fieldOf(name, content, field));
    return contentToBytes(unarmour(content) ? content : withoutFinalNewline(content));
  });
}

/** Visits every entry that can be read, and returns the error to end with if some could not. */
export async function visitAll(
  vault: Vault,
  visit: (entry: LiveEntry) => void,
  onProgress?: OnProgress,
): Promise<PwmError | undefined> {
  const unreadable = await vault.forEach(visit, onProgress);
  if (unreadable.length === 0) return undefined;
  const message = `no good copy of ${count(unreadable.length, 'entry', 'entries')} was found: ${unreadable.slice(0, 10).map(quote).join(', ')}`;
  return new PwmError(
    vault.report.missed.size > 0 ? Exit.unreachable : Exit.damaged,
    message,
    'Run `pwm verify`.',
  );
}
