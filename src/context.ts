// What every command is given: this machine's places and settings, and the one way to open its vault.
import { causeOf, Exit, PwmError } from './common/errors';
import type { SecretVariables } from './home/environment';
import { fileLedger, rememberedMarker } from './home/ledger';
import { givenPassphrase, promptPassphrase } from './home/passphrase';
import type { Paths } from './home/paths';
import { readSettings, type Settings } from './home/settings';
import { unlock, type Unlocking } from './home/unlock';
import { readVaultFile, updateVaultFile, type VaultFile } from './home/vault-file';
import { LocalFolder } from './stores/folder';
import type { RemoteStore } from './stores/remote';
import type { Store } from './stores/store';
import { warn } from './terminal/output';
import { entryIdOf, type Keys } from './vault/crypto/keys';
import { VaultMoved } from './vault/merge/document';
import { REVISION_ID_DIGITS } from './vault/merge/entry-document';
import { Vault } from './vault/vault';

export interface GlobalOptions {
  passphraseFile?: string;
  profile?: string;
  offline?: boolean;
  strict?: boolean;
  allowHttp?: boolean;
}

interface OpenOptions {
  /** Entries to ask the remotes for while the key is being derived. */
  prefetch?: string[];
  /** Try the remotes that failed a moment ago, too. */
  insist?: boolean;
}

function randomId(): string {
  return Buffer.from(crypto.getRandomValues(new Uint8Array(REVISION_ID_DIGITS / 2))).toString('hex');
}

export class Context {
  private cached: { settings?: Settings; vaultFile?: VaultFile; unlocking?: Promise<Unlocking> } = {};
  private reportOn: Vault | undefined;

  constructor(
    readonly options: GlobalOptions,
    readonly variables: SecretVariables,
    readonly paths: Paths,
  ) {}

  get settings(): Settings {
    return (this.cached.settings ??= readSettings(this.paths));
  }

  get vaultFile(): VaultFile {
    return (this.cached.vaultFile ??= readVaultFile(this.paths));
  }

  get allowHttp(): boolean {
    return this.options.allowHttp ?? this.settings['allow-http'];
  }

  async updateVaultFile(change: (file: VaultFile) => VaultFile): Promise<void> {
    await updateVaultFile(this.paths, change);
    this.cached.vaultFile = undefined;
  }

  /** For the few commands that need what was typed, which the agent does not hold. */
  async passphrase(prompt?: string): Promise<string> {
    return (await givenPassphrase(this.options.passphraseFile, this.variables)) ?? promptPassphrase(prompt);
  }

  unlock(): Promise<Unlocking> {
    return (this.cached.unlocking ??= unlock(this));
  }

  async remotes(keys: Promise<Keys>, insist: boolean): Promise<RemoteStore[]> {
    if (this.options.offline || this.vaultFile.stores.length === 0) return [];
    const { connectSaved } = await import('./home/remotes');
    return this.vaultFile.stores.map((record) => connectSaved(record, keys, this, insist));
  }

  async openVault({ prefetch = [], insist = false }: OpenOptions = {}): Promise<Vault> {
    const { indexId, keys } = await this.unlock();
    const marker = this.options.offline ? undefined : rememberedMarker(this.paths.state, indexId);
    if (marker) throw new VaultMoved(marker);
    const remotes = await this.remotes(keys, insist);
    for (const remote of remotes) for (const name of prefetch) remote.prefetch(entryIdOf(indexId, name));
    return this.watch(this.vaultOver(await keys, remotes));
  }

  vaultOver(keys: Keys, remotes: Store[], pastMarkers = false): Vault {
    const { data, state } = this.paths;
    const ledger = fileLedger(
      state,
      this.vaultFile.stores.map(({ name }) => name),
      keys.indexId,
    );
    return new Vault({
      keys,
      local: new LocalFolder(data, state),
      remotes,
      ledger,
      now: Date.now,
      randomId,
      pastMarkers,
    });
  }

  /** What goes wrong in this vault's stores is told when the command ends. */
  watch(vault: Vault): Vault {
    return (this.reportOn = vault);
  }

  /** Tells, once, what the command worked around. With `strict`, a missed store then fails it. */
  report(strict = this.options.strict): void {
    if (!this.reportOn) return;
    const { changed, missed, damaged, unsaved } = this.reportOn.report;
    this.reportOn = undefined;
    for (const { store, what, repaired } of damaged) {
      warn(
        `the ${store}'s copy of ${what} was damaged; ${repaired ? 'repaired it from' : 'used'} a good one`,
      );
    }
    if (unsaved) warn(`could not update the local copy: ${causeOf(unsaved)}`);
    if (missed.size === 0) return;
    const misses = [...missed].map(([store, cause]) => `the ${store} ${cause.message}`).join('; ');
    const [message, hint] = [
      changed ? `saved here, but ${misses}` : misses,
      'Run `pwm sync` when it is back.',
    ];
    if (strict) throw new PwmError(Exit.unreachable, message, hint);
    warn(message, hint);
  }
}
