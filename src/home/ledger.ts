// Notes on the remotes, one small file each, so that parallel commands need no lock for them.
import { rmSync, statSync, unlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { makePrivateFolder } from '../common/durable';
import { parseObject } from '../common/json';
import { readIfPresent } from '../common/read';
import { namesIn } from '../stores/folder';
import type { Marker } from '../vault/merge/document';
import type { Ledger } from '../vault/replication/store-set';

/** These notes only save time or inform. `sync` compares everything, so failing to keep one loses nothing. */
function ifPossible(work: () => void): void {
  try {
    work();
  } catch {
    // See above.
  }
}

function note(folder: string, name: string, text = ''): void {
  ifPossible(() => {
    makePrivateFolder(folder);
    writeFileSync(join(folder, name), text, { mode: 0o600 });
  });
}

export class RemoteNotes {
  private readonly folder: string;

  constructor(stateFolder: string, store: string) {
    this.folder = join(stateFolder, 'remotes', store);
  }

  failedWithin(milliseconds: number): boolean {
    const failed = statSync(join(this.folder, 'down'), { throwIfNoEntry: false });
    return failed !== undefined && Math.abs(Date.now() - failed.mtimeMs) < milliseconds;
  }

  noteDown(): void {
    note(this.folder, 'down', new Date().toISOString());
  }

  noteUp(): void {
    ifPossible(() => unlinkSync(join(this.folder, 'down')));
  }

  noteUndelivered(id: string): void {
    note(join(this.folder, 'undelivered'), id);
  }

  noteDelivered(id: string): void {
    ifPossible(() => unlinkSync(join(this.folder, 'undelivered', id)));
  }

  undelivered(): string[] {
    return namesIn(join(this.folder, 'undelivered'));
  }

  clear(): void {
    rmSync(this.folder, { recursive: true, force: true });
  }
}

/** `stores` names every configured remote, also those that `--offline` leaves out. */
export function fileLedger(stateFolder: string, stores: string[], indexId: string): Ledger {
  return {
    changing(id) {
      for (const store of stores) new RemoteNotes(stateFolder, store).noteUndelivered(id);
    },
    delivered: (store, id) => new RemoteNotes(stateFolder, store).noteDelivered(id),
    // Remembered, because an open tab of the web app can overwrite the marker on the remotes.
    moved: (marker) => note(join(stateFolder, 'moved'), indexId, JSON.stringify(marker)),
  };
}

export function rememberedMarker(stateFolder: string, indexId: string): Marker | undefined {
  const bytes = readIfPresent(join(stateFolder, 'moved', indexId), 1024);
  return bytes && { stretched: parseObject(bytes.toString())?.stretched === true };
}
