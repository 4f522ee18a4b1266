// Notes on the remotes, one small file each, so that parallel commands need no lock for them.
import { existsSync, renameSync, rmSync, statSync, unlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { makePrivateFolder, TEMPORARY_PREFIX, uniqueSuffix } from '../common/durable';
import { parseObject, type JsonObject } from '../common/json';
import { Limit } from '../common/limits';
import { readIfPresent } from '../common/read';
import { namesIn } from '../stores/folder';
import { isId } from '../stores/store';
import type { Marker } from '../vault/merge/document';
import type { Ledger } from '../vault/replication/setup';

/** These notes only save time or inform. `sync` compares everything, so failing to keep one loses nothing. */
function ifPossible<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

function note(folder: string, name: string, text = ''): void {
  ifPossible(() => {
    makePrivateFolder(folder);
    writeFileSync(join(folder, name), text, { mode: 0o600 });
  });
}

/** Renamed into place, so that a reader never meets half of it. */
export function keepNote(folder: string, name: string, value: object): void {
  const temporary = TEMPORARY_PREFIX + uniqueSuffix();
  ifPossible(() => {
    try {
      makePrivateFolder(folder);
      writeFileSync(join(folder, temporary), JSON.stringify(value), { mode: 0o600 });
      renameSync(join(folder, temporary), join(folder, name));
    } finally {
      rmSync(join(folder, temporary), { force: true });
    }
  });
}

export function recallNote(folder: string, name: string): JsonObject {
  return (
    ifPossible(() => parseObject(readIfPresent(join(folder, name), Limit.fileBytes)?.toString() ?? '{}')) ??
    {}
  );
}

export class RemoteNotes {
  readonly folder: string;

  constructor(stateFolder: string, store: string) {
    this.folder = join(stateFolder, 'remotes', store);
  }

  failedWithin(milliseconds: number): boolean {
    const failed = statSync(join(this.folder, 'down'), { throwIfNoEntry: false });
    return failed !== undefined && Math.abs(Date.now() - failed.mtimeMs) < milliseconds;
  }

  private has(flag: string): boolean {
    return existsSync(join(this.folder, flag));
  }

  private flag(name: string, isSet: boolean): void {
    if (isSet) note(this.folder, name, new Date().toISOString());
    else if (this.has(name)) ifPossible(() => unlinkSync(join(this.folder, name)));
  }

  noteDown(isDown: boolean): void {
    this.flag('down', isDown);
  }

  /** An attempt to deliver or catch up fell short, and should be made again before the next interval. */
  get isUnfinished(): boolean {
    return this.has('unfinished');
  }

  noteUnfinished(isUnfinished: boolean): void {
    this.flag('unfinished', isUnfinished);
  }

  noteUndelivered(id: string): void {
    note(join(this.folder, 'undelivered'), id);
  }

  noteDelivered(id: string): void {
    ifPossible(() => unlinkSync(join(this.folder, 'undelivered', id)));
  }

  undelivered(): string[] {
    return this.has('undelivered') ? namesIn(join(this.folder, 'undelivered')).filter(isId) : [];
  }

  /** As people count: a change to the index counts only where it is the only one. */
  changesWaiting(indexId: string): number {
    const ids = this.undelivered();
    return ids.filter((id) => id !== indexId).length || ids.length;
  }

  clear(): void {
    rmSync(this.folder, { recursive: true, force: true });
  }
}

/** `stores` names every configured remote, also those that `--offline` leaves out. */
export function fileLedger(stateFolder: string, stores: string[], indexId: string): Ledger {
  const notesOn = (store: string): RemoteNotes => new RemoteNotes(stateFolder, store);
  return {
    changing(id, exceptOn) {
      for (const store of stores) if (!exceptOn.includes(store)) notesOn(store).noteUndelivered(id);
    },
    delivered: (store, id) => notesOn(store).noteDelivered(id),
    undelivered: (store) => notesOn(store).undelivered(),
    // Remembered, because an open tab of the web app can overwrite the marker on the remotes.
    moved: (marker) => note(join(stateFolder, 'moved'), indexId, JSON.stringify(marker)),
    // Written by `keep` alone, and whole or not at all.
    recall: (store, topic) => recallNote(notesOn(store).folder, `${topic}.json`) as never,
    keep: (store, topic, value) => keepNote(notesOn(store).folder, `${topic}.json`, value),
  };
}

export function rememberedMarker(stateFolder: string, indexId: string): Marker | undefined {
  const bytes = readIfPresent(join(stateFolder, 'moved', indexId), 1024);
  return bytes && { stretched: parseObject(bytes.toString())?.stretched === true };
}
